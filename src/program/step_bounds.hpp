// What a simulated step of a diffusion could miss.
#pragma once

#include <span>

#include "kernels/law/walls.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

/// The outputs that kernels/simulate/step_bounds.hpp reads, for the step from the state, the time
/// and the interval in their slots.
Expressions step_bounds(const Trace& trace, std::span<const StateWalls> walls);

}  // namespace momenta::detail
