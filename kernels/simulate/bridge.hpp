// The noise of a part of an interval, given that of the whole.
//
// A step reads two normal variates of each noise: the coefficients of white noise on the first two
// Legendre polynomials over the step. They give W and its integral. Split the interval into shares
// p and q, with coefficients a and b. Those of the whole are Z = M (a, b), where
//
//   M = ( √p       0     √q        0    )
//       ( q √(3p)  p √p  -p √(3q)  q √q )
//
// has orthonormal rows. So given Z, (a, b) is g + Mᵀ (Z - M g), for a standard normal g.
#pragma once

#include <array>
#include <numbers>

#include "kernels/scalar/scalar.hpp"

namespace momenta::detail {

/// Makes `parts`, which holds g, the coefficients a and b.
template <class Value>
MOMENTA_INLINE void bridge(const Value& p, const std::array<Value, 2>& whole,
                           std::array<Value, 4>& parts) {
  constexpr double kRoot3 = std::numbers::sqrt3;
  const Value q = 1.0 - p;
  const Value root_p = sqrt(p);
  const Value root_q = sqrt(q);
  const std::array<Value, 4> second_row{kRoot3 * q * root_p, p * root_p, -kRoot3 * p * root_q,
                                        q * root_q};
  const Value first = whole[0] - root_p * parts[0] - root_q * parts[2];
  Value second = whole[1];
  for (int k = 0; k < 4; ++k) second -= second_row[k] * parts[k];
  for (int k = 0; k < 4; ++k) parts[k] += second_row[k] * second;
  parts[0] += root_p * first;
  parts[2] += root_q * first;
}

}  // namespace momenta::detail
