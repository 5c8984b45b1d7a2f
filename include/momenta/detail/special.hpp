// Special functions behind the laws, in forms that keep their digits at huge arguments.
#pragma once

#include <numbers>

#include "momenta/math.hpp"

namespace momenta::detail {

inline constexpr double kTurn = 2 * std::numbers::pi;

/// With this size or shape, a negative binomial law is Poisson's and a beta law a gamma, to
/// rounding.
inline constexpr double kHugeSize = 1e40;

/// log x! - x log x + x for x >= 0: what is left of the factorial once its large parts, which
/// cancel in any log mass, are taken out.
template <class T>
MOMENTA_HD T log_factorial_rest(const T& x) {
  const auto small = x < double{kStirlingStart};
  const T z = where(small, x + double{kStirlingStart}, x);
  const T moved =
      log(rising_eight(T(x + 1.0))) + x * log(where(x > 0.0, x, 1.0)) + double{kStirlingStart};
  return where(small, z + 0.5, 0.5) * log(z) + stirling_series(z) +
         (0.5 * kLogTwoPi - where(small, moved, 0.0));
}
Expression log_factorial_rest(const Expression& x);

template <class T>
MOMENTA_HD T normal_cdf(const T& z) {
  return 0.5 * erfc(z * (-1 / std::numbers::sqrt2));
}

/// count log(count / mean) + mean - count, given also mean - count.
MOMENTA_HD inline double deviance(double count, double mean, double excess) {
  const double relative = excess / count;
  return excess - count * (abs(relative) < 0.5 ? log1p(relative) : log(mean / count));
}

/// x^a y^b / (B(a, b) I_x(a, b)), by the even part of the continued fraction in DLMF 8.17.22 and
/// Lentz's method. In terms of `lead` = a y - b x, nothing in it cancels.
MOMENTA_HD inline double beta_fraction(double a, double b, double x, double y, double lead) {
  constexpr double kTolerance = 1e-15;  // A few roundings of 1.
  constexpr int kMostTerms = 100'000;   // Fewer than sqrt(min(a, b)) are needed.
  double fraction = a * ((lead + 1) / (a + 1));
  double upper = fraction;
  double lower = 0;
  for (int n = 1; n < kMostTerms; ++n) {
    const double share = n * ((b - n) * x) / (a + 2 * n - 1);
    const double numerator = share * ((a + n - 1) / (a + 2 * n - 1)) * ((a + b + n - 1) * x);
    const double denominator = n + share + (a + n) / (a + 2 * n + 1) * (lead + 1 + n * (1 + y));
    lower = 1 / (denominator + numerator * lower);
    upper = denominator + numerator / upper;
    fraction *= upper * lower;
    if (!(abs(upper * lower - 1) > kTolerance)) break;
  }
  return fraction;
}

/// The regularised incomplete beta function I_x(a, b), given y = 1 - x too.
MOMENTA_HD inline double incomplete_beta(double a, double b, double x, double y) {
  constexpr double kNearlyNormal = 1e8;  // The error of that limit is about 0.01 / min(a, b).
  if (!(x >= 0 && y >= 0 && a > 0 && b > 0)) return kMissing;
  if (x == 0 || y == 0) return x == 0 ? 0 : 1;
  const double n = a + b;
  const double lead = a * y - b * x;
  const double distance = deviance(a, n * x, -lead) + deviance(b, n * y, lead);
  const double variance = a * (b / n);
  if (min(a, b) > kNearlyNormal) {
    const double root = sqrt(2 * max(distance, 0.0));
    return normal_cdf((lead > 0 ? -root : root) + (b - a) / n / (3 * sqrt(variance)));
  }
  const double front = variance * exp(log_factorial_rest(n) - log_factorial_rest(a) -
                                      log_factorial_rest(b) - distance);
  // Each fraction converges quickly on its own side, where its first term is also well above 0.
  return 2 * lead > x - y ? front / beta_fraction(a, b, x, y, lead)
                          : 1 - front / beta_fraction(b, a, y, x, -lead);
}
Expression incomplete_beta(const Expression& a, const Expression& b, const Expression& x,
                           const Expression& y);

}  // namespace momenta::detail
