// Tells a state that has decayed to nothing from one whose units are too large.
//
// Each method takes a variance below some least value as zero. That loses nothing if the dynamics
// have themselves shrunk the state out of sight, as they do a drug in the gut. Otherwise the result
// would depend on the units, and the run must fail.
#pragma once

#include "kernels/scalar/scalar.hpp"

namespace momenta::detail {

/// `decay` + 1 is the factor by which predictions have shrunk a variance since it last grew. It
/// starts at 0, and takes one prediction from `before` to `after`, which is 0 if it is rounding.
/// Returns whether `after` is below `least` with no such excuse.
template <class Value>
MOMENTA_INLINE auto note_decay(Value before, Value after, double least, Value& decay) {
  constexpr double kOutOfSight = 1e24;  // The deviation is then in the last digits of what it was.
  set(before > 0.0 && after > 0.0, decay, max((decay + 1.0) * (before / after) - 1.0, Value(0.0)));
  set(!(before > 0.0) && after > least, decay, 0.0);
  return after > 0.0 && after <= least && decay < kOutOfSight;
}

}  // namespace momenta::detail
