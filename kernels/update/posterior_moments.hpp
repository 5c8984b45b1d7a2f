// From reweighted points to Hermite moments in the posterior frame.
#pragma once

#include <array>

#include "kernels/law/frame.hpp"
#include "kernels/quadrature/rule.hpp"

namespace momenta::detail {

/// The moment reduction of the update. As the frame is triangular, only its last coordinate changes
/// along a row, and the others multiply in once a row.
struct SumPosteriorMoments {
  Shape shape;
  double reach;  ///< That of a grid's settings, or infinity for a rule.

  template <class Real>
  using Polynomials = std::array<Real, 2 * kMaxOrder>;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals,
                             const Selection<Real>& chosen, const Tables& tables,
                             const Cell<ValueOf<Real>>& was_gaussian, const Cloud<Real>& cloud,
                             const Whitening<Real>& whitening) const {
    if (!any(chosen(run))) return;
    const int d = shape.states;
    constexpr int kWidth = (Run::kBlock + 1) / 2;  // Its recurrence needs three registers a point.
    const int degree = shape.degree();
    const auto live = whitening.live[run];
    const auto centred = [&](int axis, int j) {
      return cloud.coordinate(run, axis, j) - whitening.centre[run][axis];
    };
    const auto sums = totals.start(run, slice.index, {shape.moments});
    const Lattice lattice = cloud.lattice(run);
    const int length = lattice.row_length();
    const Real last_inverse = whitening.inverse(run, d - 1, d - 1);
    SmallVector<Polynomials<Real>> hermite;
    const ValueOf<Real> edge = d > 1 ? window_edge(was_gaussian(run)) : kInfinity;
    const ValueOf<Real> slope = 1.0 / (kFade * edge);
    const auto taper = [&](const Real& z) {
      return min(ValueOf<Real>(1.0),
                 max(ValueOf<Real>(0.0), (1 + 1 / kFade) - abs(value(z)) * slope));
    };
    for (Walk at = Walk::rows(lattice, slice); at.left() > 0; at.next()) {
      const auto leading = [&](int i, int axes) {
        Real z = 0.0;
        for (int k = 0; k < axes; ++k) z += whitening.inverse(run, i, k) * centred(k, at[k]);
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
          z[j] = start + last_inverse * centred(d - 1, inside ? first + j : first);
          weight[j] =
              inside ? cloud.weight[run][at.index() * length + first + j] * taper(z[j]) : Real(0.0);
        }
        add<kWidth>(degree, value(live[d - 1]), z, weight, hermite[d - 1]);
      }
      for (int k = 0; k < shape.moments; ++k) {
        const auto exponent = tables.exponents + k * d;
        Real product = hermite[0][exponent[0]];
        for (int i = 1; i < d; ++i) product *= hermite[i][exponent[i]];
        sums[k] += product;
      }
    }
    for (int k = 0; k < shape.moments; ++k) sums[k] = sums[k] * (1 / tables.factorials[k]);
  }

  /// Clipping a signed mixture leaves specks of mass far out. Left alone they would take over the
  /// highest moments and breed. So from this many deviations on, mass fades out over a further
  /// kFade of that. A Gaussian prior has no such specks, and keeps all that its grid reaches.
  template <class Value>
  MOMENTA_INLINE Value window_edge(Value was_gaussian) const {
    constexpr double kLeastEdge = 5.7;
    return where(was_gaussian > 0.0, reach + 1, max(kLeastEdge, 0.7 * reach));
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
