// A filter's programs as source code, whose values a compiler can keep in registers.
#pragma once

#include <string>

#include "src/methods/moments/plan.hpp"

namespace momenta::detail {

/// Defines the functions of kernels/program/compiled.hpp. It includes nothing, and is both CUDA and
/// C++. For the rarer operations it calls momenta_call(op, four arguments), which is call().
std::string source_of(const MomentPlan& plan);

}  // namespace momenta::detail
