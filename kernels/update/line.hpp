// The kernel update of several states by a likelihood that sees only the first.
//
// The frame is triangular, so only the first axis needs a grid: given a kernel, the other axes are
// normal whatever is observed. The posterior is then a rule on Gauss-Hermite nodes, which on the
// first axis lie in the posterior's own frame, and the next prediction starts from that rule.
#pragma once

#include "kernels/quadrature/mixture_rule.hpp"
#include "kernels/update/bayes.hpp"
#include "kernels/update/grid_density.hpp"

namespace momenta::detail {

/// shares(k, q) becomes the mean, over the reweighted line, of node k's Lagrange polynomial times
/// kernel q over the mixture.
struct ShareAmongCentres {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& chosen, const Tables& tables,
                             const Totals<Real>& totals, const KernelDensity<Real>& density,
                             const Grid<Real>& line, Table<Real>& scratch,
                             Table<Real>& shares) const {
    if (!any(chosen(run))) return;
    const int kept = shares.rows;
    const Centres centres(run, chosen(run), density, 0);
    const Spread<Real> spread(1, totals[run]);
    const Real per_cell = 1.0 / sqrt(spread.covariance[0][0]);
    const auto kernels = scratch.row(run, kept);  // The rows before it have the means of He_n.
    for (int k = 0; k < kept * scratch.columns; ++k) scratch.entries[run][k] = 0.0;
    for (int j = 0, count = most(line.cloud.count[run][0]); j < count; ++j) {
      const Real u = line.cloud.coordinate(run, 0, j);
      const Real weight = where(chosen(run), line.cloud.weight[run][j], 0.0);
      if (!any(weight > 0.0)) continue;
      centres.evaluate(line.shift[run][0] + line.shear(run, 0, 0) * u, kernels);
      Real mixture = 0.0;
      for (int q = 0; q < centres.count(); ++q)
        mixture += density.centres.marginal(run, 0, q) * kernels[q];
      const Real z = (u - spread.mean[0]) * per_cell;
      Real height = where(weight > 0.0, weight / (mixture * totals[run][0]), 0.0);
      Real lower = 0.0;
      for (int n = 0; n < kept; ++n) {
        const auto means = scratch.row(run, n);
        for (int q = 0; q < centres.count(); ++q) means[q] += height * kernels[q];
        const Real next = z * height - static_cast<double>(n) * lower;
        lower = height;
        height = next;
      }
    }
    for (int k = 0; k < kept; ++k) {
      for (int q = 0; q < shares.columns; ++q) {
        Real sum = 0.0;
        for (int n = 0; n < kept; ++n)
          sum += tables.hermite_lagrange[k * kept + n] * scratch(run, n, q);
        shares(run, k, q) = sum;
      }
    }
  }
};

/// Moves the rule's first axis from the prior's frame to the posterior's.
struct FollowLine {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& chosen, const Totals<Real>& totals,
                             const Grid<Real>& line, Cloud<Real>& nodes) const {
    const Spread<Real> spread(1, totals[run]);
    const Real spacing = line.shear(run, 0, 0);
    for (int i = 0; i < nodes.states(); ++i) {
      const Real along = nodes.basis(run, i, 0);
      set(chosen(run), nodes.origin[run][i],
          nodes.origin[run][i] + along * line.shift[run][0] + along * spacing * spread.mean[0]);
      set(chosen(run), nodes.basis(run, i, 0), along * spacing * sqrt(spread.covariance[0][0]));
    }
  }
};

/// A light centre's law on the other axes is far from positive, and nothing here clips it. A run
/// whose posterior leans on such centres is dropped, and left to the whole grid.
struct JudgeLine {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Totals<Real>& totals, const Law<Real>& law,
                             Selection<Real>& chosen) const {
    const int d = law.shape.states;
    const Factor<Real> factor(d, {d, totals[run]}, Frame::kWhitened);
    chosen.drop(run, factor.indefinite || !(totals[run][Spread<Real>::sums(d)] < kMostMass));
  }
};

struct PlaceFrameOnLine {
  FrameSettings frame;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& chosen, const Totals<Real>& on_line,
                             const Totals<Real>& on_nodes, const Scores<Real>& scores,
                             const KernelDensity<Real>& density, const Grid<Real>& line,
                             const Survey<Real>& survey, const Cloud<Real>& nodes, Row<Real>& row,
                             Law<Real>& law, Whitening<Real>& whitening,
                             Outcome<Real>& outcome) const {
    if (!any(chosen(run))) return;
    const Spread<Real> local(law.shape.states, on_nodes[run]);
    Factor<Real> factor(law.shape.states, local, Frame::kWhitened);
    keep_evidence(run, chosen(run), on_line[run][0], scores.peak(run), line.log_scale(run), row,
                  outcome);
    outcome.tail_rows(run) += flag(chosen(run) && in_tail(run, density, line, survey, local));
    const Spread<Real> spread = among_states(run, nodes, frame.kind, local, factor);
    outcome.fail(run, chosen(run) && lost_to_rounding(run, law, spread), Status::kIllConditioned);
    keep_frame(run, chosen(run), spread, factor, frame.repair, law, outcome);
    whitening.assign(run, local.mean, factor);
  }
};

}  // namespace momenta::detail
