// What the build of an observation's log density says of its shape.
#pragma once

#include "src/model/trace.hpp"

namespace momenta::detail {

/// Each g of a term exp(g) that compares the state with the observation, and is not affine: a
/// component of a mixture, however it is written.
Expressions spike_exponents(const Trace& trace);

/// Whether it calls a function that dual numbers do not pass through.
bool lacks_derivatives(const Expression& log_density);

/// Whether it is that of y ~ N(H x + c, R), where none of H, c and R depends on the state.
bool is_linear_normal_observation(const Trace& trace);

}  // namespace momenta::detail
