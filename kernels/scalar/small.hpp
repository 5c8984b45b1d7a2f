// Vectors and matrices over the states, which a kernel keeps to itself.
#pragma once

#include <array>

#include "kernels/scalar/scalar.hpp"
#include "momenta/model.hpp"

namespace momenta::detail {

template <class T>
using SmallVector = std::array<T, kMaxStates>;
template <class T>
using SmallMatrix = std::array<SmallVector<T>, kMaxStates>;

/// The index of entry (i, j), j <= i, of a lower triangle stored row by row.
MOMENTA_INLINE constexpr int triangle(int i, int j = 0) { return i * (i + 1) / 2 + j; }

}  // namespace momenta::detail
