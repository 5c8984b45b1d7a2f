// Where on a grid the posterior may have mass, and whether the grid resolves it there.
//
// A point may have mass near it even though it has none itself: a likelihood narrower than a cell
// shows only as a crest with a large second difference.
#pragma once

#include <numbers>

#include "kernels/update/grid.hpp"

namespace momenta::detail {

/// A Gaussian whose logarithm has second difference K between points aliases by exp(-kAlias / K).
inline constexpr double kAlias = 2 * std::numbers::pi * std::numbers::pi;

/// What the survey sees at one point of the grid.
template <class Value>
struct Sighting {
  Value prior;
  Value height;         ///< The log posterior there, less its peak.
  Value bound;          ///< What it may reach within the cell.
  MaskOf<Value> crest;  ///< Whether it is on a crest of the likelihood that is not resolved.
  SmallVector<Value> curvature;  ///< The size of the log posterior's second difference, by axis.
  SmallVector<Value> u;
};

/// Calls visit(walk, sighting, whether it may have mass) at each point of a slice of the grid.
template <class Run, class Real, class Visit>
MOMENTA_INLINE void look_over_grid(Run run, Slice slice, MaskOf<Real> searching,
                                   const KernelDensity<Real>& density, const Grid<Real>& grid,
                                   const Scores<Real>& scores, Visit visit) {
  using Value = ValueOf<Real>;
  constexpr double kCliff = 2;  // Beside a zero of the likelihood: worth refining, but no failure.
  const int d = axes(run, grid.states());
  const auto count = grid.cloud.count[run];
  const auto prior = grid.cloud.weight[run];
  const auto score = scores.at[run];
  const Lattice lattice(d, count);
  const Value peak = scores.peak(run);
  const Value depth = 0.5 * square(grid.reach(run) + 1.0);

  SmallVector<int> stride;
  SmallVector<Value> kernel_curvature;
  Value kernel_slack = 0.0;
  for (int i = d - 1; i >= 0; --i) {
    stride[i] = i == d - 1 ? 1 : stride[i + 1] * lattice.size[i + 1];
    Value length = 0.0;
    for (int k = i; k < d; ++k) length += square(grid.shear(run, k, i));
    kernel_curvature[i] = length / density.variance(run);
    kernel_slack += kernel_curvature[i] * (d / 8.0);
  }

  for (Walk at = Walk::points(lattice, slice); at.left() > 0; at.next()) {
    const Value here = value(score[at.index()]);
    Sighting<Value> sight;
    sight.prior = value(prior[at.index()]);
    sight.height = sight.prior + here - peak;
    Value slack = 0.0;
    for (int i = 0; i < d; ++i) {
      sight.u[i] = value(grid.cloud.coordinate(run, i, at[i]));
      sight.curvature[i] = kernel_curvature[i];
      if (at[i] == 0 || at[i] + 1 == lattice.size[i]) continue;
      const Value before = value(score[at.index() - stride[i]]);
      const Value after = value(score[at.index() + stride[i]]);
      const Value difference = 2.0 * here - before - after;
      const Value bend = where(count[i] > at[i] + 1.0 && difference > 0.0,
                               where(difference < kInfinity, difference, kCliff), 0.0);
      sight.curvature[i] += bend;
      slack += where(here >= max(before, after), 0.25 * bend, 0.0);  // Twice a parabola's most.
    }
    sight.bound = sight.height + slack + kernel_slack;
    sight.crest = slack > 1.0;
    const auto live = searching && sight.bound > -depth;
    if (any(live)) visit(at, sight, live);
  }
}

struct SurveyGrid {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals,
                             const Selection<Real>& selection, const KernelDensity<Real>& density,
                             const Grid<Real>& grid, const Scores<Real>& scores,
                             const Survey<Real>& survey) const {
    using Value = ValueOf<Real>;
    constexpr double kPassableDepth = 7;  // Errors near 1e-3.
    const auto searching = selection(run);
    if (!any(searching)) return;
    const int d = axes(run, grid.states());
    const SurveyLayout place(d);
    const Value full_depth = 0.5 * square(grid.reach(run));
    const Value best_score = survey.best_score(run) - scores.peak(run);
    std::array<Value, SurveyLayout(kMaxStates).size> results;
    for (int k = 0; k < place.size; ++k) results[k] = k < place.need ? 0 : -kInfinity;
    const auto note = [&](const Walk& at, const Sighting<Value>& sight, auto live) MOMENTA_LAMBDA {
      const Value level = where(live, min(sight.bound, 0.0), -kInfinity);
      // A cliff in the likelihood, as a bearing has, looks like a crest of any height. That is
      // worth refining, but no failure where even the best likelihood seen would leave little mass.
      const Value likely = min(level, sight.prior + best_score);
      const Value edge_height = where(sight.crest, -kInfinity, sight.height);
      if (d > 1) results[0] += flag(live);  // One axis has no tilt.
      for (int i = 0; i < d && d > 1; ++i) {
        const Value u = where(live, sight.u[i], 0.0);
        results[1 + i] += u;
        for (int j = 0; j <= i; ++j) results[1 + d + triangle(i, j)] += u * sight.u[j];
      }
      for (int i = 0; i < d; ++i) {
        raise(results[place.need + i], sight.curvature[i] * (full_depth + level) * (1 / kAlias));
        raise(results[place.passable],
              sight.curvature[i] * (kPassableDepth + likely) * (1 / kAlias));
        if (at[i] == 0) raise(results[place.low_edge + i], edge_height);
        raise(results[place.high_edge + i],
              where(grid.cloud.count[run][i] == at[i] + 1.0, edge_height, -kInfinity));
      }
      raise(results[place.peak_prior], where(sight.height > -0.5, sight.prior, -kInfinity));
    };
    look_over_grid(run, slice, searching, density, grid, scores, note);
    totals.keep(run, slice, place.size, results);
  }
};

/// tilt⁻¹ u
template <class Run, class Real, class Value>
MOMENTA_INLINE SmallVector<Value> untilt(Run run, const Survey<Real>& survey,
                                         SmallVector<Value> u) {
  for (int i = 1; i < axes(run, survey.tilt.rows); ++i) {
    for (int j = 0; j < i; ++j) u[i] -= survey.tilt(run, i, j) * u[j];
  }
  return u;
}

/// The box of the live points in tilted coordinates: by axis, the largest, and the largest negated.
struct BoundLivePoints {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals,
                             const Selection<Real>& selection, const KernelDensity<Real>& density,
                             const Grid<Real>& grid, const Scores<Real>& scores,
                             const Survey<Real>& survey) const {
    using Value = ValueOf<Real>;
    const auto searching = selection(run);
    if (!any(searching)) return;
    const int d = axes(run, grid.states());
    const auto box = totals.start(run, slice, {0, 2 * d});
    const auto note = [&](const Walk& /*at*/, const Sighting<Value>& sight, auto live) {
      const SmallVector<Value> tilted = untilt(run, survey, sight.u);
      for (int i = 0; i < d; ++i) {
        raise(box[2 * i], where(live, tilted[i], -kInfinity));
        raise(box[2 * i + 1], where(live, -tilted[i], -kInfinity));
      }
    };
    look_over_grid(run, slice, searching, density, grid, scores, note);
  }
};

}  // namespace momenta::detail
