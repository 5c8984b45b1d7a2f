// The whole `momenta` program, for your own models:
//
//   int main(int argc, char** argv) {
//     return momenta::command_line(argc, argv, {momenta::make_model<Mine>()});
//   }
#pragma once

#include <vector>

#include "momenta/model.hpp"

namespace momenta {

/// Returns the exit status. With one model, --model may be left out.
int command_line(int argc, const char* const* argv, const std::vector<Model>& models);

}  // namespace momenta
