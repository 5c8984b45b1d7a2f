// Bayes' rule on weighted points, be they a rule's nodes or a grid.
#pragma once

#include "kernels/update/doubts.hpp"

namespace momenta::detail {

/// Multiplies the likelihood into the weights. It sums what a Spread needs, in the cloud's
/// coordinates, and then the weights' sizes.
struct Reweigh {
  enum class By {
    kLogarithms,  ///< The weights were logarithms until now, as a grid's are.
    kPoint,
    kAxis,  ///< The scores are those of ScoreAxis.
    kNothing
  };
  By by;

  MOMENTA_HD static constexpr Results results(int d) { return {Spread<double>::sums(d) + 1}; }

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals,
                             const Selection<Real>& selection, const Scores<Real>& scores,
                             Cloud<Real>& cloud) const {
    const auto chosen = selection(run);
    if (!any(chosen)) return;
    const int d = axes(run, cloud.states());
    const auto along_last = cloud.coordinate.row(run, d - 1);
    const auto sums = totals.start(run, slice, results(d));
    const Real peak = scores.peak(run);
    const Lattice lattice = cloud.lattice(run);
    const int length = lattice.row_length();
    for (Walk at = Walk::rows(lattice, slice); at.left() > 0; at.next()) {
      const auto weight = cloud.weight[run] + at.index() * length;
      const auto score = [&, all = scores.at[run]](int j)
                             MOMENTA_LAMBDA { return all[at.index() * length + j]; };
      const auto likelihood = [&](const Real& raw) MOMENTA_LAMBDA {
        return decay(min(clean_score(raw) - peak, Real(0.0)));
      };
      if (by == By::kLogarithms) {
        const Turns<ValueOf<Real>> turns(run, length);
        for (int turn = 0; turn < turns.count(); ++turn) {
          const Real posterior =
              decay(turns.take(turn, [&](int j) { return score(j) + weight[j]; }) - peak);
          turns.give(turn, [&](int j, auto own) MOMENTA_LAMBDA { weight[j] = own(posterior); });
        }
      } else if (by == By::kAxis && d > 1) {
        const Real level = likelihood(scores.at[run][at[0]]);
        for (int j = 0; j < length; ++j) set(chosen, weight[j], level * weight[j]);
      } else if (by != By::kNothing) {
        for (int j = 0; j < length; ++j) set(chosen, weight[j], likelihood(score(j)) * weight[j]);
      }
      ValueOf<Real> size = 0.0;
      Real mass = 0.0;
      Real first = 0.0;
      Real second = 0.0;
      for (int j = 0; j < length; ++j) {
        const Real moment = weight[j] * along_last[j];
        size += abs(value(weight[j]));
        mass += weight[j];
        first += moment;
        second += moment * along_last[j];
      }
      value(sums[Spread<Real>::sums(d)]) += size;
      sums[0] += mass;
      sums[d] += first;
      sums[1 + d + triangle(d - 1, d - 1)] += second;
      for (int i = 0; i + 1 < d; ++i) {
        const Real u = cloud.coordinate(run, i, at[i]);
        sums[1 + i] += mass * u;
        sums[1 + d + triangle(d - 1, i)] += first * u;
        for (int k = 0; k <= i; ++k) {
          sums[1 + d + triangle(i, k)] += mass * u * cloud.coordinate(run, k, at[k]);
        }
      }
    }
  }
};

/// Uses up the row's observation, whose likelihood is mass exp(peak + log_scale).
template <class Run, class Real>
MOMENTA_INLINE void keep_evidence(Run run, MaskOf<Real> chosen, const Real& mass,
                                  ValueOf<Real> peak, ValueOf<Real> log_scale, Row<Real>& row,
                                  Outcome<Real>& outcome) {
  outcome.fail(run, chosen && !(value(mass) > 0.0), Status::kNotPositiveDefinite);
  set(chosen, row.log_evidence(run), log(mass) + peak + log_scale);
  set(chosen, row.observing(run), 0.0);
}

/// From a spread in a cloud's coordinates, where its covariance is well conditioned, to that of the
/// states. The factor becomes the states' too, but its inverse still takes those coordinates.
template <class Run, class Real>
MOMENTA_INLINE Spread<Real> among_states(Run run, const Cloud<Real>& cloud, Frame frame,
                                         const Spread<Real>& local, Factor<Real>& factor) {
  const int d = axes(run, cloud.states());
  const auto basis = [&](int i, int j) { return cloud.basis(run, i, j); };
  Spread<Real> spread = local;
  // Downwards, as row i of basis × factor replaces that of factor.
  for (int i = d - 1; i >= 0; --i) {
    spread.mean[i] = cloud.origin[run][i];
    spread.noise[i] = 0.0;
    for (int j = 0; j <= i; ++j) {
      spread.mean[i] += basis(i, j) * local.mean[j];
      Real entry = 0.0;
      for (int k = j; k <= i; ++k) entry += basis(i, k) * factor.lower[k][j];
      factor.lower[i][j] = entry;
    }
  }
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j) {
      spread.covariance[i][j] = 0.0;
      for (int k = 0; k <= j; ++k)
        spread.covariance[i][j] += factor.lower[i][k] * factor.lower[j][k];
    }
  }
  if (frame == Frame::kAxes) {
    const auto indefinite = factor.indefinite;
    factor = Factor<Real>(d, spread, Frame::kAxes);
    factor.indefinite = indefinite;
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j <= i; ++j) factor.inverse[i][j] = factor.inverse[i][i] * basis(i, j);
    }
  }
  return spread;
}

/// From the sums of Reweigh over a rule to the row's likelihood and the posterior frame.
struct PlaceFrameOnNodes {
  FrameSettings frame;
  bool reuse_nodes;
  bool may_be_sharp;  ///< Whether nothing has checked that the nodes resolve the posterior.

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& chosen, const Totals<Real>& totals,
                             const Scores<Real>& scores, const Cloud<Real>& nodes, Row<Real>& row,
                             Law<Real>& law, Cell<ValueOf<Real>>& rule_is_current,
                             Whitening<Real>& whitening, Outcome<Real>& outcome) const {
    if (!any(chosen(run))) return;
    keep_evidence(run, chosen(run), totals[run][0], scores.peak(run), 0.0, row, outcome);
    const Spread<Real> local(axes(run, law.shape.states), totals[run]);
    Factor<Real> factor(axes(run, law.shape.states), local, Frame::kWhitened);
    if (may_be_sharp)
      outcome.sharp_rows(run) +=
          flag(chosen(run) && too_sharp_for_nodes(law.shape, frame.kind, factor));
    const Spread<Real> spread = among_states(run, nodes, frame.kind, local, factor);
    keep_frame(run, chosen(run), spread, factor, frame.repair, law, outcome);
    whitening.assign(run, local.mean, factor);
    set(chosen(run), rule_is_current(run), reuse_nodes ? 1.0 : 0.0);
  }
};

/// The same from a grid.
struct PlaceFrameOnGrid {
  FrameSettings frame;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& chosen, const Totals<Real>& totals,
                             const Scores<Real>& scores, const KernelDensity<Real>& density,
                             const Grid<Real>& grid, const Survey<Real>& survey, Row<Real>& row,
                             Law<Real>& law, Cell<ValueOf<Real>>& rule_is_current,
                             Whitening<Real>& whitening, Outcome<Real>& outcome) const {
    if (!any(chosen(run))) return;
    keep_evidence(run, chosen(run), totals[run][0], scores.peak(run), grid.log_scale(run), row,
                  outcome);
    const Spread<Real> local(axes(run, law.shape.states), totals[run]);
    Factor<Real> factor(axes(run, law.shape.states), local, Frame::kWhitened);
    outcome.tail_rows(run) += flag(chosen(run) && in_tail(run, density, grid, survey, local));
    const Spread<Real> spread = among_states(run, grid.cloud, frame.kind, local, factor);
    outcome.fail(run, chosen(run) && lost_to_rounding(run, law, spread), Status::kIllConditioned);
    keep_frame(run, chosen(run), spread, factor, frame.repair, law, outcome);
    whitening.assign(run, local.mean, factor);
    set(chosen(run), rule_is_current(run), 0.0);
  }
};

}  // namespace momenta::detail
