// Models from text, with no compiler. docs/model-files.md has the notation.
#pragma once

#include <string>
#include <string_view>

#include "momenta/model.hpp"

namespace momenta {

/// The model is named after the file. A mistake throws InvalidArgument, with the file, the line,
/// the column and the cause.
Model read_model(const std::string& path);

/// The same for a file's contents; `path` only names the model and its mistakes.
Model parse_model(std::string_view text, const std::string& path = "model");

}  // namespace momenta
