// A law that is a weighted sum of pieces.
#pragma once

#include "kernels/law/shape.hpp"
#include "src/methods/stored_law.hpp"

namespace momenta::detail {

/// From what the kernels store; empty if that is NaN. `shape` gives the degree of its moments.
Distribution stored_pieces(const Shape& shape, const Walls& walls, const double* stored);

}  // namespace momenta::detail
