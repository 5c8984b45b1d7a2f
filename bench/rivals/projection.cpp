#include "bench/rivals/projection.hpp"

#include <cmath>
#include <utility>

#include "tests/reference/series.hpp"

namespace momenta::rivals {
namespace {

/// The orthonormal Hermite polynomials p_n and p_(n-1) at x.
std::pair<double, double> hermite(int n, double x) {
  double value = 1;
  double lower = 0;
  for (int k = 0; k < n; ++k) {
    lower = std::exchange(value, (x * value - std::sqrt(k) * lower) / std::sqrt(k + 1));
  }
  return {value, lower};
}

}  // namespace

// Newton's method falls steadily to the largest root of a polynomial whose roots are all real, so
// the roots come in turn once those found are divided out. Here p_n' = √n p_(n-1).
std::vector<HermiteNode> hermite_rule(int order) {
  constexpr double kLastStep = 1e-10;  // It leaves an error near its own square.
  reference::require(order >= 2 && order <= 100, "a Gauss-Hermite order must be from 2 to 100");
  std::vector<HermiteNode> rule;
  double x = 2 * std::sqrt(order);
  while (std::ssize(rule) < order) {
    for (double step = 1; std::abs(step) > kLastStep; x -= step) {
      const auto [value, lower] = hermite(order, x);
      double poles = 0;
      for (const HermiteNode& node : rule) poles += 1 / (x - node.position);
      step = value / (std::sqrt(order) * lower - value * poles);
    }
    rule.push_back({x, 1 / (order * square(hermite(order, x).second))});
    x -= 1 / std::sqrt(order);  // Neighbouring roots are about π / √n apart, or more.
  }
  return rule;
}

}  // namespace momenta::rivals
