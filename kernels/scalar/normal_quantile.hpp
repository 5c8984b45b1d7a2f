// The inverse of the standard normal distribution function, on the host.
#pragma once

#include <cmath>

#include "momenta/laws.hpp"

namespace momenta::detail {

/// Newton's method on the logarithm of the nearer tail, which is concave, so that it converges from
/// the tail's own bound.
inline double normal_quantile(double probability) {
  constexpr double kLastStep = 1e-9;  // The error is then its square.
  const double tail = std::log(min(probability, 1 - probability));
  double z = -std::sqrt(-2 * (tail + std::numbers::ln2));
  for (double step = 1; std::abs(step) > kLastStep; z -= step) {
    const double reached = std::log(normal_cdf(z));
    step = (reached - tail) * std::exp(reached - Normal(0.0, 1.0).log_density(z));
  }
  return probability > 0.5 ? -z : z;
}

}  // namespace momenta::detail
