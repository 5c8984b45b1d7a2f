// A law that is a weighted sum of pieces.
#pragma once

#include "kernels/pieces/logarithms.hpp"
#include "src/methods/stored_law.hpp"

namespace momenta::detail::pieces {

/// From what the kernels store; empty if that is NaN. There are walls for each state.
Distribution stored_pieces(int order, std::span<const StateWalls> walls, const double* stored,
                           Logarithms logarithms = {});

}  // namespace momenta::detail::pieces
