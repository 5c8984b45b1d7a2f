// The states' ranges, as kernels see them.
#pragma once

#include "kernels/scalar/small.hpp"

namespace momenta::detail {

/// An absent wall is at infinity, and the others are just inside the range: formulas such as a
/// square root have no derivative on the bound itself.
struct StateWalls {
  double lower = -kInfinity;
  double upper = kInfinity;
  std::array<bool, 2> reflects{};  ///< As in Walls, for the lower side and the upper.
  bool is_circle = false;

  MOMENTA_INLINE double at(int side) const { return side == 0 ? lower : upper; }
  MOMENTA_INLINE bool bound() const { return lower > -kInfinity || upper < kInfinity; }

  /// Where the line ends that the reflecting walls unfold to. Beyond one that reflects lies the
  /// mirror image of one that does not.
  MOMENTA_INLINE double unfolded(int side) const {
    if (!reflects[side]) return at(side);
    if (reflects[1 - side]) return side == 0 ? -kInfinity : kInfinity;
    return 2 * at(side) - at(1 - side);
  }

  /// A NaN stays one.
  template <class T>
  MOMENTA_INLINE T clamped(const T& x) const {
    return min(max(x, T(lower)), T(upper));
  }
};

/// Those of up to kMaxStates states, small enough for a kernel to copy.
struct Walls {
  SmallVector<double> lower{-kInfinity, -kInfinity, -kInfinity, -kInfinity};
  SmallVector<double> upper{kInfinity, kInfinity, kInfinity, kInfinity};

  /// A bit for each state and side at which a diffusion's noise does not vanish. The diffusion
  /// keeps within the other walls by itself.
  unsigned reflecting = 0;

  unsigned circles = 0;  ///< A bit for each state that is an angle.

  MOMENTA_INLINE bool is_circle(int state) const { return (circles >> state & 1U) != 0; }

  static constexpr unsigned kAll = ~0U;
  MOMENTA_HD static constexpr unsigned bit(int state, int side) { return 1U << (2 * state + side); }
  MOMENTA_INLINE bool reflects(int state, int side) const {
    return (reflecting & bit(state, side)) != 0;
  }
  MOMENTA_INLINE double at(int state, int side) const {
    return side == 0 ? lower[state] : upper[state];
  }
  MOMENTA_INLINE bool bound(int state) const {
    return lower[state] > -kInfinity || upper[state] < kInfinity;
  }

  MOMENTA_HD bool bound_any() const {
    bool found = false;
    for (int i = 0; i < kMaxStates; ++i) found = found || bound(i);
    return found;
  }

  MOMENTA_HD Walls without(unsigned chosen) const {
    Walls rest = *this;
    for (int i = 0; i < kMaxStates; ++i) {
      if ((chosen & bit(i, 0)) != 0) rest.lower[i] = -kInfinity;
      if ((chosen & bit(i, 1)) != 0) rest.upper[i] = kInfinity;
    }
    return rest;
  }

  template <class T>
  MOMENTA_INLINE T clamped(int state, const T& x) const {
    return StateWalls{lower[state], upper[state]}.clamped(x);
  }
};

}  // namespace momenta::detail
