// A filter's programs as source code, whose values a compiler can keep in registers.
#pragma once

#include <span>
#include <string>

#include "src/program/compiler.hpp"

namespace momenta::detail {

/// Defines the functions of kernels/program/compiled.hpp. It includes nothing, and is both CUDA and
/// C++. For the rarer operations it calls momenta_call(op, four arguments), which is call().
/// Code with no id is left out.
std::string source_of(std::span<const CompiledProgram* const> programs, int states);

}  // namespace momenta::detail
