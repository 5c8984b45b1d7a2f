// The forward equation of a diffusion in one state, ∂p/∂t = L p = -(a p)' + ½ (b² p)'', by central
// differences of eighth order. Mass that reaches an end of the grid is lost.
#pragma once

#include <array>
#include <functional>
#include <vector>

#include "tests/reference/grid.hpp"

namespace momenta::reference {

/// The matrix L at one time.
class FokkerPlanck {
 public:
  /// coefficients(x) gives a and b².
  FokkerPlanck(const Grid& grid,
               const std::function<std::array<double, 2>(double x)>& coefficients);

  bool operator==(const FokkerPlanck& other) const = default;

  /// The largest sum of a column's absolute values.
  double norm() const;

  /// exp(dt L), by scaling and squaring. Its width in points grows as √(dt ‖L‖).
  Kernel exponential(double dt) const;

  /// Solves (I - dt L) p' = p in place.
  void implicit_euler(double dt, Masses& masses) const;

 private:
  static constexpr int kRadius = 4;
  using Column = std::array<double, 2 * kRadius + 1>;

  std::vector<Column> columns_;  ///< [j][kRadius + i - j] is L_ij.
};

/// Carries masses from `start` to `end` under coefficients that may change with time, by implicit
/// Euler steps extrapolated to sixth order. Returns false if no step is short enough.
bool evolve(const std::function<FokkerPlanck(double time)>& equation_at, double start, double end,
            Masses& masses);

}  // namespace momenta::reference
