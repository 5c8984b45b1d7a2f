// The functions that a model may call, on double and on every other scalar.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <type_traits>

#include "momenta/detail/host_device.hpp"
#include "momenta/expression.hpp"
#include "momenta/vector.hpp"

namespace momenta {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// Marks an observation, or one component of it, as missing. Any NaN does.
inline constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

using std::abs;
using std::atan;
using std::atan2;
using std::cos;
using std::erfc;
using std::exp;
using std::expm1;
using std::floor;
using std::log;
using std::log1p;
using std::pow;
using std::sin;
using std::sqrt;
using std::tanh;

namespace detail {
inline constexpr double kLogTwoPi = 1.8378770664093454836;
}

/// `condition ? a : b`. The branch not taken may be NaN.
MOMENTA_HD inline double where(bool condition, double a, double b) { return condition ? a : b; }

/// Both return `a` if either argument is NaN.
MOMENTA_HD inline double min(double a, double b) { return b < a ? b : a; }
MOMENTA_HD inline double max(double a, double b) { return a < b ? b : a; }

template <class T>
MOMENTA_HD T square(const T& x) {
  return x * x;
}

/// log(1 + exp(x)), without overflow.
template <class T>
T softplus(const T& x) {
  return max(x, T(0.0)) + log1p(exp(-abs(x)));
}

/// 1 / (1 + exp(-x)), without overflow.
template <class T>
T logistic(const T& x) {
  const T small = exp(-abs(x));
  return where(x < 0.0, small, 1.0) / (1.0 + small);
}

/// log Γ(x) for x > 0: Stirling's series, at x + 8 if x is small, good to about 1e-14.
template <class T>
MOMENTA_HD T log_gamma(const T& x) {
  const auto small = x < 8.0;
  const T pair = x * (x + 7.0);  // (x + k)(x + 7 - k) = pair + k (7 - k)
  const T rising = where(small, pair * (pair + 6.0) * ((pair + 10.0) * (pair + 12.0)), 1.0);
  const T z = where(small, x + 8.0, x);
  const T r = 1.0 / z;
  const T r2 = r * r;
  const T r4 = r2 * r2;
  const T series = (1.0 / 12 - r2 / 360.0) + r4 * (1.0 / 1260 - r2 / 1680.0) +
                   r4 * r4 * (1.0 / 1188 - r2 * (691.0 / 360360));
  return (z - 0.5) * log(z) - z + r * series + (0.5 * detail::kLogTwoPi - log(rising));
}

}  // namespace momenta
