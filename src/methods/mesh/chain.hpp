// A diffusion as a birth-death chain on the nodes (Kushner).
#pragma once

#include <cmath>
#include <vector>

#include "kernels/law/walls.hpp"
#include "src/backends/band_matrix.hpp"
#include "src/methods/mesh/grid.hpp"

namespace momenta::detail {

/// With gaps a below and b above, the rates that have the drift μ and the variance v are
///
///   up = (v + μ a) / (b (a + b)),   down = (v - μ b) / (a (a + b)).
///
/// Where one would be negative, v is raised until it is not.
class Chain {
 public:
  Chain(const MeshGrid& grid, const Range& range, const Walls& walls, const double* drift,
        const double* variance, double most_rate)
      : rates_(grid.size()), is_circle_(grid.is_circle()) {
    const int last = grid.size() - 1;
    const auto& x = grid.nodes;
    for (int i = 0; i <= last; ++i) {
      // Past an end lies the node's mirror image. At a bound that the noise does not reach, only
      // the drift can take the state off it.
      const double a = i > 0 ? x[i] - x[i - 1] : 2 * (x[0] - grid.edges[0]);
      const double b = i < last ? x[i + 1] - x[i] : 2 * (grid.edges[last + 1] - x[last]);
      const bool is_still =
          (i == 0 && grid.edges[0] == range.lower && !walls.reflects(0, 0)) ||
          (i == last && grid.edges[last + 1] == range.upper && !walls.reflects(0, 1));
      const double v = max(is_still ? 0 : variance[i], max(drift[i] * b, -drift[i] * a));
      Rates own{max((v - drift[i] * b) / (a * (a + b)), 0.0),
                max((v + drift[i] * a) / (b * (a + b)), 0.0)};
      if (i == 0 && !is_circle_) own.down = 0;
      if (i == last && !is_circle_) own.up = 0;
      const double slowed = min(1.0, most_rate / own.total());
      if (is_finite(own.total())) rates_[i] = {own.down * slowed, own.up * slowed};
      fastest_ = max(fastest_, rates_[i].total());
    }
  }

  double fastest() const { return fastest_; }

  /// I + t Q + (t Q)² / 2 = (I + (I + t Q)²) / 2, which has no negative entry if t fastest() <= 1.
  BandMatrix short_step(double t) const {
    const int size = static_cast<int>(rates_.size());
    std::vector<BandMatrix::Band> rows(size);
    for (int j = 0; j < size; ++j) {
      const bool wraps = is_circle_ && (j < 2 || j + 2 >= size);
      rows[j] = {wraps ? 0 : std::max(j - 2, 0), wraps ? size : std::min(j + 3, size)};
    }
    BandMatrix step = BandMatrix::with_rows(rows);
    const auto each_move = [&](int from, auto visit) {
      const Rates& own = rates_[from];
      visit(from, max(1 - t * own.total(), 0.0));
      if (own.down > 0) visit(from > 0 ? from - 1 : size - 1, t * own.down);
      if (own.up > 0) visit(from + 1 < size ? from + 1 : 0, t * own.up);
    };
    for (int j = 0; j < size; ++j) {
      step(j, j) = 0.5;
      each_move(j, [&](int k, double first) {
        each_move(k, [&](int i, double second) { step(i, j) += 0.5 * first * second; });
      });
    }
    return step;
  }

 private:
  struct Rates {
    double down = 0, up = 0;
    double total() const { return down + up; }
  };

  std::vector<Rates> rates_;
  bool is_circle_;
  double fastest_ = 0;
};

}  // namespace momenta::detail
