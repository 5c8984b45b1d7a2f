// Recognises a diffusion whose transition is known exactly.
#pragma once

#include <optional>

#include "src/formula/calculus.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

struct LinearDiffusion {
  Expressions coefficients;  ///< A, b and Γ, as LinearSlots places them.
  StateLaw transition;       ///< In terms of what kernels/predict/linear.hpp makes of those.
  bool is_polynomial;  ///< Whether A² = 0, so that the solution's series in time ends at dt².
};

/// Nothing, unless the drift is linear in the state, the noise does not depend on it, and neither
/// depends on time. Parameters and inputs may enter in any way.
std::optional<LinearDiffusion> as_linear(const Trace& trace);

}  // namespace momenta::detail
