// Recognises a diffusion whose transition is known exactly.
#pragma once

#include <optional>

#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"

namespace momenta::detail {

/// The matrix and the offset of an affine map of the state, and a covariance, as FlowSlots places
/// them. The covariance may be empty.
Expressions flow_formulas(const Expressions& affine, const std::vector<Expressions>& covariance);

/// The value of an affine formula where the state is zero, and then its slope by each state.
Expressions affine_parts(const Expression& affine, int states);

/// Whether the drift is linear in the state, the noise does not depend on it, and neither depends
/// on time. Parameters and inputs may enter in any way.
bool has_exact_steps(const Trace& trace);

/// For such a model: whether A² = 0, so that the solution's series in time ends at dt².
bool has_polynomial_steps(const Trace& trace);

struct ExactStep {
  CompiledProgram rates;  ///< As prepare_linear_step() takes it.
  StateLaw transition;    ///< In terms of the flow that this leaves.
};

/// Adds the `linear` slots to the layout.
ExactStep compile_exact_step(const Trace& trace, Layout& layout);

}  // namespace momenta::detail
