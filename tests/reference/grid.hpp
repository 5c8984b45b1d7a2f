// Laws on a uniform grid, and the banded kernels that move them.
#pragma once

#include <vector>

namespace momenta::reference {

struct Grid {
  double lower;
  double upper;
  int points = 2000;

  double spacing() const { return (upper - lower) / (points - 1); }
  double operator[](int i) const { return lower + i * spacing(); }
};

/// The density at each point, times the spacing.
using Masses = std::vector<double>;

/// Masses at consecutive points.
struct Band {
  int first = 0;
  std::vector<double> values{};

  int end() const { return first + static_cast<int>(values.size()); }

  /// Adds weight × other, growing to hold it.
  void add(double weight, const Band& other);
};

/// Entry j is where a unit of mass at point j goes.
using Kernel = std::vector<Band>;

/// N(mean, variance), less what lies off the grid. One that is too narrow to be sampled, a point
/// included, becomes signed masses that have its first twelve moments.
Band gaussian_band(const Grid& grid, double mean, double variance);

Masses apply_kernel(const Kernel& kernel, const Masses& masses);

/// The kernel applied twice, without its negligible tails.
Kernel twice(const Kernel& kernel);

}  // namespace momenta::reference
