// From reweighted points to Hermite moments in the posterior frame.
#pragma once

#include <array>

#include "kernels/sweep.hpp"

namespace momenta::detail {

/// The moment reduction of the update. As the frame is triangular, only its last coordinate changes
/// along a row, and the others multiply in once a row.
struct SumPosteriorMoments {
  bool on_grid;

  template <class Real>
  using Polynomials = std::array<Real, 2 * kMaxOrder>;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    if (!any(w.on(w.chosen, run))) return;
    const int d = w.shape.states;
    constexpr int kWidth = (Run::kBlock + 1) / 2;  // Its recurrence needs three registers a point.
    const int degree = w.shape.degree();
    const Cloud<Real>& cloud = w.cloud(on_grid);
    const auto inverse = w.uniform[run] + w.shape.slots.inverse;
    const auto live = w.uniform[run] + w.shape.slots.live;
    const auto centred = [&](int axis, int j) {
      return cloud.coordinate[run][axis * cloud.capacity + j] -
             w.uniform[run][w.shape.slots.centre + axis];
    };
    const auto sums = start_results(w, run, slice, w.shape.moments);
    const Lattice lattice(d, cloud.count[run]);
    const int length = lattice.row_length();
    SmallVector<Polynomials<Real>> hermite;
    const ValueOf<Real> edge = d > 1 && on_grid ? window_edge(w, run) : kInfinity;
    const ValueOf<Real> slope = 1.0 / (kFade * edge);
    const auto taper = [&](const Real& z) {
      return min(ValueOf<Real>(1.0),
                 max(ValueOf<Real>(0.0), (1 + 1 / kFade) - abs(value(z)) * slope));
    };
    for (Walk at = Walk::rows(lattice, slice, w.slices); at.left() > 0; at.next()) {
      const auto leading = [&](int i, int axes) {
        Real z = 0.0;
        for (int k = 0; k < axes; ++k) z += inverse[i * d + k] * centred(k, at[k]);
        return z;
      };
      for (int i = at.moved(); i < d; ++i) {
        for (int n = 0; n <= degree; ++n) hermite[i][n] = 0.0;
        if (i + 1 < d)
          add<1, Real>(degree, value(live[i]), {leading(i, i + 1)}, {taper(leading(i, i + 1))},
                       hermite[i]);
      }
      const Real start = leading(d - 1, d - 1);
      for (int first = 0; first < length; first += kWidth) {
        std::array<Real, kWidth> z;
        std::array<Real, kWidth> weight;
        for (int j = 0; j < kWidth; ++j) {
          const bool inside = first + j < length;
          z[j] = start + inverse[d * d - 1] * centred(d - 1, inside ? first + j : first);
          weight[j] =
              inside ? cloud.weight[run][at.index() * length + first + j] * taper(z[j]) : Real(0.0);
        }
        add<kWidth>(degree, value(live[d - 1]), z, weight, hermite[d - 1]);
      }
      for (int k = 0; k < w.shape.moments; ++k) {
        const int* exponent = w.tables.exponents + k * d;
        Real product = hermite[0][exponent[0]];
        for (int i = 1; i < d; ++i) product *= hermite[i][exponent[i]];
        sums[k] += product;
      }
    }
    for (int k = 0; k < w.shape.moments; ++k) sums[k] = sums[k] * (1 / w.tables.factorials[k]);
  }

  /// Clipping a signed mixture leaves specks of mass far out. Left alone they would take over the
  /// highest moments and breed. So from this many deviations on, mass fades out over a further
  /// kFade of that. A Gaussian prior has no such specks, and keeps all that its grid reaches.
  template <class Real, class Run>
  MOMENTA_INLINE static ValueOf<Real> window_edge(const Workspace<Real>& w, Run run) {
    constexpr double kLeastEdge = 5.7;
    const double reach = w.settings.grid.reach;
    return where(w.is_gaussian(run) > 0.0, reach + 1, max(kLeastEdge, 0.7 * reach));
  }
  static constexpr double kFade = 0.25;

  /// sums[n] += Σ weight He_n(z), by He_(n+1) = z He_n - n variance He_(n-1).
  template <int Width, class Real>
  MOMENTA_INLINE static void add(int degree, ValueOf<Real> variance,
                                 const std::array<Real, Width>& z, std::array<Real, Width> height,
                                 Polynomials<Real>& sums) {
    std::array<Real, Width> lower = height;
    ValueOf<Real> lowering = 0.0;
    for (int n = 0; n <= degree; ++n, lowering += variance) {
      Real sum = sums[n];
      for (int j = 0; j < Width; ++j) {
        sum += height[j];
        const Real next = z[j] * height[j] - lowering * lower[j];
        lower[j] = height[j];
        height[j] = next;
      }
      sums[n] = sum;
    }
  }
};

}  // namespace momenta::detail
