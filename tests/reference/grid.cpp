#include "tests/reference/grid.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

namespace momenta::reference {
namespace {

/// Tails are cut here, ten deviations out for a Gaussian.
constexpr double kReach = 10;
constexpr double kNegligible = 1e-24;

/// The trapezoidal rule errs by 2 exp(-2 π² σ²) on a Gaussian σ spacings wide: 1e-12 at this σ.
constexpr double kNarrowest = 1.2;

constexpr int kStencilRadius = 6;

/// E[ℓ(X)], for X ~ N(mean, variance) and the Lagrange polynomial ℓ of `point` among the integers
/// within kStencilRadius of 0.
double lagrange_mass(int point, double mean, double variance) {
  std::array<double, 2 * kStencilRadius + 1> polynomial{1};  // In powers of X - mean.
  for (int other = -kStencilRadius; other <= kStencilRadius; ++other) {
    if (other == point) continue;
    for (int k = 2 * kStencilRadius; k >= 0; --k) {
      const double lower = k > 0 ? polynomial[k - 1] : 0;
      polynomial[k] = (lower + (mean - other) * polynomial[k]) / (point - other);
    }
  }
  double mass = 0;
  double moment = 1;
  for (int k = 0; k <= 2 * kStencilRadius; k += 2) {
    mass += polynomial[k] * moment;
    moment *= (k + 1) * variance;
  }
  return mass;
}

}  // namespace

void Band::add(double weight, const Band& other) {
  if (other.values.empty()) return;
  if (values.empty()) first = other.first;
  if (other.first < first) {
    values.insert(values.begin(), first - other.first, 0.0);
    first = other.first;
  }
  if (other.end() > end()) values.resize(other.end() - first);
  double* const to = &values[other.first - first];
  for (std::size_t i = 0; i < other.values.size(); ++i) to[i] += weight * other.values[i];
}

Band gaussian_band(const Grid& grid, double mean, double variance) {
  const double centre = (mean - grid.lower) / grid.spacing();
  const double width = std::sqrt(variance) / grid.spacing();
  const bool narrow = width < kNarrowest;
  const double nearest = std::round(centre);
  const double radius = narrow ? kStencilRadius : std::ceil(kReach * width);
  const double first = std::max(nearest - radius, 0.0);
  const double last = std::min(nearest + radius, grid.points - 1.0);
  if (!(first <= last)) return {};

  Band band{static_cast<int>(first)};
  band.values.reserve(static_cast<std::size_t>(last - first) + 1);
  const double peak = 1 / (width * std::sqrt(2 * std::numbers::pi));
  for (int i = band.first; i <= last; ++i) {
    band.values.push_back(
        narrow ? lagrange_mass(i - static_cast<int>(nearest), centre - nearest, width * width)
               : peak * std::exp(-0.5 * (i - centre) * (i - centre) / (width * width)));
  }
  return band;
}

Masses apply_kernel(const Kernel& kernel, const Masses& masses) {
  Band moved{0, Masses(masses.size())};
  for (std::size_t j = 0; j < masses.size(); ++j) {
    if (std::abs(masses[j]) > kNegligible * kNegligible) moved.add(masses[j], kernel[j]);
  }
  return moved.values;
}

Kernel twice(const Kernel& kernel) {
  const auto matters = [](double mass) { return std::abs(mass) > kNegligible; };
  Kernel result;
  for (const Band& once : kernel) {
    Band sum;
    for (int i = once.first; i < once.end(); ++i) sum.add(once.values[i - once.first], kernel[i]);
    const auto begin = std::find_if(sum.values.begin(), sum.values.end(), matters);
    const auto end =
        std::find_if(sum.values.rbegin(), std::reverse_iterator(begin), matters).base();
    result.push_back({sum.first + static_cast<int>(begin - sum.values.begin()), {begin, end}});
  }
  return result;
}

}  // namespace momenta::reference
