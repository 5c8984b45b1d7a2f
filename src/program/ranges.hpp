// What the states' ranges mean for a model's formulas.
#pragma once

#include "kernels/law/walls.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

std::vector<StateWalls> walls_of_each(const Trace& trace);

/// Whether a diffusion's noise vanishes there as a root or another power does, and not smoothly.
bool is_root_wall(const Trace& trace, const StateWalls& walls, int state, int side);

/// For a model of at most kMaxStates states.
Walls walls_of(const Trace& trace);
Walls walls_of(std::span<const StateWalls> each);

/// The formulas, with each state that is outside its range taken at the wall.
Expressions clamped(const Trace& trace, Expressions formulas);

/// Whether a diffusion has a jump or a kink, which its derivatives do not show: a branch on the
/// state or the time, or a reflecting wall. Only shorter substeps then tell of the error.
bool has_kinks(const Trace& trace);

}  // namespace momenta::detail
