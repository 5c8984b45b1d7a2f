// Vectors and matrices over the states, which a kernel keeps to itself.
#pragma once

#include <array>

#include "kernels/scalar/run.hpp"
#include "momenta/model.hpp"

namespace momenta::detail {

template <class T, int Room = kMaxStates>
using SmallVector = std::array<T, Room>;
template <class T, int Room = kMaxStates>
using SmallMatrix = std::array<SmallVector<T, Room>, Room>;

/// The most states that a kernel for this kind of run can meet. A GPU reserves a kernel's stack for
/// every thread that it could hold, so large arrays take no more room than that.
template <class Run>
inline constexpr int kRoom = axes(Run{}, kMaxStates);

/// The index of entry (i, j), j <= i, of a lower triangle stored row by row.
MOMENTA_INLINE constexpr int triangle(int i, int j = 0) { return i * (i + 1) / 2 + j; }

}  // namespace momenta::detail
