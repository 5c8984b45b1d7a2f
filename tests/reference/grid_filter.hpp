// The filter of any model with one state, by brute force on a uniform grid.
//
// The trapezoidal rule converges geometrically on smooth laws that vanish at both ends. A run
// fails, rather than mislead, at a row whose law reaches an end or is narrower than the spacing.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>

#include "tests/reference/fokker_planck.hpp"
#include "tests/reference/grid.hpp"
#include "tests/reference/series.hpp"
#include "tests/reference/system.hpp"

namespace momenta::reference {

/// Sees the filtering density at the grid's points.
using DensityCallback = std::function<void(std::size_t row, std::span<const double> density)>;

/// Keeps its latest transition kernel from run to run, so use one for many runs, on one thread.
class GridFilter {
 public:
  GridFilter(System system, const Grid& grid);

  Estimates filter(const Series& series, const DensityCallback& on_row = {});

 private:
  bool predict(const Row& row, Masses& masses);
  void transit(double interval, Instant at, Masses& masses);
  bool diffuse(const Row& row, Masses& masses);
  double update(const Row& row, Masses& masses) const;

  System system_;
  Grid grid_;
  Kernel kernel_;

  /// What the kernel stands for: a transition's laws from all points, or a diffusion's equation and
  /// interval, with the count of rows for them less those against.
  GaussianMixture laws_;
  std::optional<FokkerPlanck> equation_;
  double interval_ = 0;
  int votes_ = 0;
};

template <class M>
Estimates grid_filter(const M& model, const Parameters& parameters, const Series& series,
                      const Grid& grid, const DensityCallback& on_row = {}) {
  return GridFilter(System(model, parameters), grid).filter(series, on_row);
}

}  // namespace momenta::reference
