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
  return where(detail::simplified(x) < 0.0, small, 1.0) / (1.0 + small);
}

namespace detail {

/// Stirling's series is good to about 1e-15 from here on, so smaller arguments are moved up by it.
inline constexpr double kStirlingStart = 8;

/// log Γ(z) - (z - 1/2) log z + z - log(2π) / 2
template <class T>
MOMENTA_HD T stirling_series(const T& z) {
  const T r = 1.0 / z;
  const T r2 = r * r;
  const T r4 = r2 * r2;
  return r * ((1.0 / 12 - r2 / 360.0) + r4 * (1.0 / 1260 - r2 / 1680.0) +
              r4 * r4 * (1.0 / 1188 - r2 * (691.0 / 360360) + r4 * (1.0 / 156)));
}

/// x (x + 1) ... (x + 7)
template <class T>
MOMENTA_HD T rising_eight(const T& x) {
  const T pair = x * (x + 7.0);  // (x + k)(x + 7 - k) = pair + k (7 - k)
  return pair * (pair + 6.0) * ((pair + 10.0) * (pair + 12.0));
}

}  // namespace detail

/// log Γ(x) for x > 0, good to about 1e-14.
template <class T>
MOMENTA_HD T log_gamma(const T& x) {
  const auto small = x < double{detail::kStirlingStart};
  const T rising = where(small, detail::rising_eight(x), 1.0);
  const T z = where(small, x + double{detail::kStirlingStart}, x);
  return (z - 0.5) * log(z) - z + detail::stirling_series(z) +
         (0.5 * detail::kLogTwoPi - log(rising));
}

}  // namespace momenta
