// What the states' ranges mean for a model's formulas.
#pragma once

#include "kernels/law/walls.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

std::vector<StateWalls> walls_of_each(const Trace& trace);

/// For a model of at most kMaxStates states.
Walls walls_of(const Trace& trace);
Walls walls_of(std::span<const StateWalls> each);

/// The formulas, with each state that is outside its range taken at the wall.
Expressions clamped(const Trace& trace, Expressions formulas);

/// Whether a diffusion has a jump or a kink, which its derivatives do not show: a branch on the
/// state or the time, or a reflecting wall. Only shorter substeps then tell of the error.
bool has_kinks(const Trace& trace);

}  // namespace momenta::detail
