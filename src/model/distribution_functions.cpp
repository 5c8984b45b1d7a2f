// The special functions behind the laws' `cdf`.
#include <cmath>
#include <numbers>

#include "momenta/laws.hpp"

namespace momenta::detail {

double normal_cdf(double z) { return 0.5 * std::erfc(-z / std::numbers::sqrt2); }

double poisson_cdf(double count, double rate) {
  constexpr double kNegligible = 1e-17;
  if (count < 0) return 0;
  // Sum the tail that leads away from the mode, whose terms only shrink.
  const bool lower = count < rate;
  double k = lower ? count : count + 1;
  double term = std::exp(Poisson(rate).log_density(k));
  double tail = term;
  while (term > kNegligible * tail) {
    term *= lower ? k / rate : rate / (k + 1);
    k += lower ? -1 : 1;
    tail += term;
  }
  return lower ? tail : 1 - tail;
}

double incomplete_beta(double a, double b, double x) {
  constexpr double kTolerance = 1e-15;
  constexpr int kMostTerms = 1'000'000;  // About sqrt(max(a, b)) are needed.
  if (x <= 0 || x >= 1) return x <= 0 ? 0 : 1;
  const bool mirrored = x > (a + 1) / (a + b + 2);
  if (mirrored) {
    std::swap(a, b);
    x = 1 - x;
  }
  // The continued fraction 1 + d1 / (1 + d2 / ...) of DLMF 8.17.22, by Lentz's method.
  double fraction = 1;
  double upper = 1;
  double lower = 0;
  for (int n = 1; n < kMostTerms; ++n) {
    const double m = std::floor(n / 2.0);
    const double d =
        x * (n % 2 == 0 ? m * (b - m) : -(a + m) * (a + b + m)) / ((a + n - 1) * (a + n));
    lower = 1 / (1 + d * lower);
    upper = 1 + d / upper;
    fraction *= upper * lower;
    if (!(std::abs(upper * lower - 1) > kTolerance)) break;
  }
  const double value = std::exp(a * std::log(x) + b * std::log1p(-x) + log_gamma(a + b) -
                                log_gamma(a) - log_gamma(b)) /
                       (a * fraction);
  return mirrored ? 1 - value : value;
}

}  // namespace momenta::detail
