// What `simulate` and `study` are to draw, with the times and inputs of the files that they name.
#pragma once

#include "momenta/simulate.hpp"
#include "src/cli/arguments.hpp"

namespace momenta::detail {

struct ChosenPaths {
  SimulationOptions options;
  std::string name{};  ///< Of its only run, if the runs are not just numbered.
};

/// One, unless --times names a file of several runs.
std::vector<ChosenPaths> chosen_paths(const Arguments& arguments, const Model& model,
                                      std::size_t default_runs);

}  // namespace momenta::detail
