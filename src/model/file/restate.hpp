// A statement as it was understood, for its author to check.
#pragma once

#include <string>

#include "src/model/file/syntax.hpp"

namespace momenta::detail::file {

/// Each argument of a law has its name, and brackets settle what a reader might group otherwise.
/// Of a parameter, it is the prior alone.
std::string restate(const Statement& statement);

}  // namespace momenta::detail::file
