// The kernel update of one state by a smooth likelihood, with no centres and no grid.
//
// The mixture's Hermite series gives weights to M Gauss-Hermite nodes. That rule integrates the
// likelihood's own series up to degree M - 1, and the last terms of the two show what it leaves
// out.
#pragma once

#include "kernels/update/bayes.hpp"

namespace momenta::detail {

template <class Real>
struct SeriesRule {
  Field<Real> moments;  ///< E[He_n] of the mixture.
  Cloud<Real> nodes;

  SeriesRule(Arena& arena, int size)
      : moments(arena.field<Real>(size)),
        nodes(arena, arena.table<Real>(1, size), arena.field<Real>(size)) {}
};

/// The nodes ascend, so node k mirrors node M - 1 - k, whose odd terms have the other sign.
struct PlaceSeriesRule {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& chosen, const Tables& tables,
                             const Law<Real>& law, SeriesRule<Real>& rule) const {
    constexpr int kWidth = 4;  // Its 8 sums hide the latency of a multiply-add.
    if (!any(chosen(run))) return;
    const int size = rule.moments.size;
    const auto moments = rule.moments[run];
    const auto weights = rule.nodes.weight[run];
    rule.nodes.origin[run][0] = law.mean[run][0];
    rule.nodes.basis(run, 0, 0) = law.factor(run, 0, 0);
    rule.nodes.count[run][0] = size;
    for (int k = 0; k < size; ++k) rule.nodes.coordinate(run, 0, k) = tables.hermite_nodes[k];
    for (int first = 0; 2 * first < size; first += kWidth) {
      const auto terms = tables.hermite_lagrange + first * size;
      std::array<Real, kWidth> even;
      std::array<Real, kWidth> odd;
      unrolled<kWidth>([&](int j) MOMENTA_LAMBDA { even[j] = odd[j] = 0.0; });
      for (int n = 0; n < size; n += 2) {
        unrolled<kWidth>([&](int j) MOMENTA_LAMBDA {
          even[j] += terms[j * size + n] * moments[n];
          odd[j] += terms[j * size + n + 1] * moments[n + 1];
        });
      }
      unrolled<kWidth>([&](int j) MOMENTA_LAMBDA {
        weights[first + j] = even[j] + odd[j];
        weights[size - 1 - first - j] = even[j] - odd[j];
      });
    }
  }
};

/// Multiplies the likelihood into the weights, and keeps the runs for which that is good enough.
/// The terms left out are about the likelihood's last ones times the mixture's, and their own
/// square.
struct WeighSeriesRule {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Tables& tables, SeriesRule<Real>& rule,
                             Scores<Real>& scores, Selection<Real>& chosen) const {
    using Value = ValueOf<Real>;
    constexpr double kMostError = 1e-8;  // Of the likelihood, relative: the least tolerance.
    if (!any(chosen(run))) return;
    const int size = rule.moments.size;
    const auto stored = scores.at[run];
    const auto weights = rule.nodes.weight[run];
    Value peak = -kInfinity;
    auto valid = chosen(run);
    for (int k = 0; k < size; ++k) {
      peak = max(peak, value(stored[k]));
      valid = valid && is_finite(stored[k]);
    }
    const Turns<Value> turns(run, size);
    for (int turn = 0; turn < turns.count(); ++turn) {
      const Real likelihood = decay(turns.take(turn, [&](int k) { return stored[k]; }) - peak);
      turns.give(turn, [&](int k, auto own) MOMENTA_LAMBDA { stored[k] = own(likelihood); });
    }
    Value mass = 0.0;
    std::array<Value, 2> last{0.0, 0.0};
    for (int k = 0; k < size; ++k) {
      mass += value(weights[k] = weights[k] * stored[k]);
      for (int j = 0; j < 2; ++j)
        last[j] += tables.hermite_lagrange[(k + 1) * size - 1 - j] * value(stored[k]);
    }
    // The squares of the last terms, in orthonormal polynomials.
    Value of_likelihood = 0.0;
    Value of_mixture = 0.0;
    for (int j = 0; j < 2; ++j) {
      const double factorial = tables.factorials[size - 1 - j];
      of_likelihood += square(last[j] / mass) * factorial;
      of_mixture += square(value(rule.moments[run][size - 1 - j])) * (1 / factorial);
    }
    scores.peak(run) = peak;
    chosen.choose(run, valid && mass > 0.0 &&
                           of_likelihood * (of_likelihood + of_mixture) < square(kMostError));
  }
};

}  // namespace momenta::detail
