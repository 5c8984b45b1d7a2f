// Algorithm 2's two sums over a rule's nodes λ_q, with the Hermite polynomials He_n of the new
// frame in place of the paper's monomials.
//
// Each is an executor's reduce(). On a GPU that is a map over runs × slices of the nodes, and then
// the segmented sum of src/backends/cuda/segmented_sum.hpp, by Thrust and CUB.
#pragma once

#include <array>

#include "kernels/law/frame.hpp"
#include "kernels/quadrature/rule.hpp"
#include "kernels/runs/executor.hpp"

namespace momenta::detail {

/// The prediction, whose conditional moments are a program of the model's:
///
///   m_n = Σ_q w_q E[He_n(Z_k) | X_(k-1) = λ_q] / n!
struct SumOverNodes {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals,
                             const Selection<Real>& moving, const Program& program,
                             const Cloud<Real>& nodes, Machine<Real>& machine) const {
    if (!any(moving(run))) return;
    const auto sums = totals.start(run, slice, {program.totals});
    const Walk walk = Walk::points(nodes.lattice(run), slice);
    if (sum_compiled(program.per_node, machine.uniform[run], sums,
                     std::array{nodes.origin[run], nodes.basis.entries[run],
                                nodes.coordinate.entries[run], nodes.weight[run]},
                     {nodes.coordinate.columns, most(nodes.count[run][0]), walk.index(),
                      walk.index() + walk.left()}))
      return;
    sweep(run, slice, nodes, machine,
          [&](const auto& block, int /*first*/, int /*used*/) { block.run(program, sums); });
  }
};

/// The update, whose weights come multiplied by the likelihood; h is then m_0:
///
///   h m_n = Σ_q w_q p(y | λ_q) He_n(z(λ_q)) / n!
///
/// As the frame is triangular, only its last coordinate changes along a row, and the others
/// multiply in once a row.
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
    const int d = axes(run, shape.states);
    constexpr int kWidth =
        (3 * Run::kBlock + 3) / 4;  // Its recurrence needs two registers a point.
    const int degree = shape.degree();
    const auto live = whitening.live[run];
    const auto centred = [&](int axis, int j) {
      return cloud.coordinate(run, axis, j) - whitening.centre[run][axis];
    };
    const auto sums = totals.start(run, slice, {shape.moments});
    const Lattice lattice = cloud.lattice(run);
    const int length = lattice.row_length();
    const Real last_inverse = whitening.inverse(run, d - 1, d - 1);
    SmallVector<Polynomials<Real>, kRoom<Run>> hermite;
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
      for (int n = 0; n <= degree; ++n) hermite[d - 1][n] = 0.0;
      for (int i = d > 1 ? at.moved() : 0; i + 1 < d; ++i) {
        const Real z = leading(i, i + 1);
        sum_over<1, Real>(degree, value(live[i]), {z}, {taper(z)},
                          [&](int n, const Real& sum) { hermite[i][n] = sum; });
      }
      const Real start = leading(d - 1, d - 1);
      const auto weights = cloud.weight[run] + at.index() * length;
      const Turns<ValueOf<Real>> turns(run, (length + kWidth - 1) / kWidth);
      for (int turn = 0; turn < turns.count(); ++turn) {
        std::array<Real, kWidth> z;
        std::array<Real, kWidth> weight;
        unrolled<kWidth>([&](int j) MOMENTA_LAMBDA {
          const auto point = [&](int item) { return std::min(item * kWidth + j, length - 1); };
          z[j] = start + last_inverse * turns.take(turn, [&](int item) {
            return centred(d - 1, point(item));
          });
          weight[j] = turns.take(turn, [&](int item) {
            return item * kWidth + j < length ? weights[point(item)] : Real(0.0);
          });
          if (d > 1) weight[j] = weight[j] * taper(z[j]);
        });
        Polynomials<Real> part;
        sum_over<kWidth>(degree, value(live[d - 1]), z, weight,
                         [&](int n, const Real& sum) MOMENTA_LAMBDA { part[n] = sum; });
        turns.give(turn, [&](int /*item*/, auto own) MOMENTA_LAMBDA {
          for (int n = 0; n <= degree; ++n) hermite[d - 1][n] += own(part[n]);
        });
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

  /// Calls keep(n, Σ weight He_n(z)) up to an odd degree, by He_(n+1) = z He_n - n variance
  /// He_(n-1).
  template <int Width, class Real, class Keep>
  MOMENTA_INLINE static void sum_over(int degree, ValueOf<Real> variance,
                                      const std::array<Real, Width>& z,
                                      std::array<Real, Width> even, Keep keep) {
    std::array<Real, Width> odd;
    unrolled<Width>([&](int j) MOMENTA_LAMBDA { odd[j] = z[j] * even[j]; });
    for (int n = 1;; n += 2) {
      keep(n - 1, add_up<Width>(even.data()));
      keep(n, add_up<Width>(odd.data()));
      if (n == degree) return;
      const ValueOf<Real> lowering = variance * static_cast<double>(n);
      unrolled<Width>([&](int j) MOMENTA_LAMBDA {
        even[j] = z[j] * odd[j] - lowering * even[j];
        odd[j] = z[j] * even[j] - (lowering + variance) * odd[j];
      });
    }
  }
};

MOMENTA_SCHEDULE void sum_over_nodes(auto& executor, auto& w, const Program& program) {
  executor.reduce(w.moving, w.rule.cloud.weight.size, {program.totals}, SumOverNodes{}, w.totals,
                  w.moving, program, w.rule.cloud, w.machine);
}

/// `reach` is as in SumPosteriorMoments.
MOMENTA_SCHEDULE void sum_posterior_moments(auto& executor, auto& w, const auto& cloud,
                                            double reach) {
  executor.reduce(w.observing, cloud.weight.size, {w.law.shape.moments},
                  SumPosteriorMoments{w.law.shape, reach}, w.totals, w.observing, w.tables,
                  w.density.is_gaussian, cloud, w.posterior_frame);
}

}  // namespace momenta::detail
