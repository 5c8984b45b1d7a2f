// Where on a grid the posterior may have mass, and whether the grid resolves it there.
//
// A point may have mass near it even though it has none itself: a likelihood narrower than a cell
// shows only as a crest with a large second difference.
#pragma once

#include <numbers>

#include "kernels/frame.hpp"
#include "kernels/sweep.hpp"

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
template <class Real, class Run, class Visit>
MOMENTA_INLINE void look_over_grid(const Workspace<Real>& w, Run run, int slice, Visit visit) {
  using Value = ValueOf<Real>;
  constexpr double kCliff = 2;  // Beside a zero of the likelihood: worth refining, but no failure.
  const int d = w.shape.states;
  const auto count = w.grid.count[run];
  const auto score = w.grid.score[run];
  const Lattice lattice(d, count);
  const Value peak = w.peak(run);
  const auto searching = w.on(w.searching, run);
  const Value depth = 0.5 * square(w.grid_reach(run) + 1.0);

  SmallVector<int> stride;
  SmallVector<Value> kernel_curvature;
  Value kernel_slack = 0.0;
  for (int i = d - 1; i >= 0; --i) {
    stride[i] = i == d - 1 ? 1 : stride[i + 1] * lattice.size[i + 1];
    Value length = 0.0;
    for (int k = i; k < d; ++k) length += square(w.grid_shear[run][k * d + i]);
    kernel_curvature[i] = length / w.kernel_variance(run);
    kernel_slack += kernel_curvature[i] * (d / 8.0);
  }

  for (Walk at = Walk::points(lattice, slice, w.slices); at.left() > 0; at.next()) {
    const Value here = value(score[at.index()]);
    Sighting<Value> sight;
    sight.prior = value(w.grid.weight[run][at.index()]);
    sight.height = sight.prior + here - peak;
    Value slack = 0.0;
    for (int i = 0; i < d; ++i) {
      sight.u[i] = value(w.grid.coordinate[run][i * w.grid.capacity + at[i]]);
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

/// The places of the survey's results: a Spread's sums over the live points, and then maxima.
struct SurveyLayout {
  int need;      ///< By axis: the factor by which the curvature is too large for full accuracy,
  int rough;     ///< and, over all axes, for a passable result.
  int low_edge;  ///< By axis: the greatest height on each edge.
  int high_edge;
  int peak_prior;  ///< The log prior at the peak.
  int results;

  MOMENTA_INLINE explicit SurveyLayout(int d)
      : need(Spread<double>::sums(d)),
        rough(need + d),
        low_edge(rough + 1),
        high_edge(low_edge + d),
        peak_prior(high_edge + d),
        results(peak_prior + 1) {}
};

struct SurveyGrid {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    using Value = ValueOf<Real>;
    constexpr double kPassableDepth = 7;  // Errors near 1e-3.
    if (!any(w.on(w.searching, run))) return;
    const int d = w.shape.states;
    const SurveyLayout place(d);
    const Value full_depth = 0.5 * square(w.grid_reach(run));
    const auto results = start_results(w, run, slice, place.need, place.results - place.need);
    look_over_grid(w, run, slice, [&](const Walk& at, const Sighting<Value>& sight, auto live) {
      const Value level = where(live, min(sight.bound, 0.0), -kInfinity);
      // A cliff in the likelihood, as a bearing has, looks like a crest of any height. That is
      // worth refining, but no failure where even the best likelihood seen would leave little mass.
      const Value likely = min(level, sight.prior + w.best_score(run) - w.peak(run));
      const Value edge_height = where(sight.crest, -kInfinity, sight.height);
      value(results[0]) += flag(live);
      for (int i = 0; i < d; ++i) {
        const Value u = where(live, sight.u[i], 0.0);
        value(results[1 + i]) += u;
        for (int j = 0; j <= i; ++j) value(results[1 + d + triangle(i, j)]) += u * sight.u[j];
        raise(results[place.need + i], sight.curvature[i] * (full_depth + level) * (1 / kAlias));
        raise(results[place.rough], sight.curvature[i] * (kPassableDepth + likely) * (1 / kAlias));
        if (at[i] == 0) raise(results[place.low_edge + i], edge_height);
        raise(results[place.high_edge + i],
              where(w.grid.count[run][i] == at[i] + 1.0, edge_height, -kInfinity));
      }
      raise(results[place.peak_prior], where(sight.height > -0.5, sight.prior, -kInfinity));
    });
  }
};

/// tilt⁻¹ u
template <class Real, class Run, class Value>
MOMENTA_INLINE SmallVector<Value> untilt(const Workspace<Real>& w, Run run, SmallVector<Value> u) {
  const int d = w.shape.states;
  for (int i = 1; i < d; ++i) {
    for (int j = 0; j < i; ++j) u[i] -= w.grid_tilt[run][i * d + j] * u[j];
  }
  return u;
}

/// The box of the live points in tilted coordinates: by axis, the largest, and the largest negated.
struct BoundLivePoints {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    using Value = ValueOf<Real>;
    if (!any(w.on(w.searching, run))) return;
    const int d = w.shape.states;
    const auto box = start_results(w, run, slice, 0, 2 * d);
    look_over_grid(w, run, slice, [&](const Walk& /*at*/, const Sighting<Value>& sight, auto live) {
      const SmallVector<Value> tilted = untilt(w, run, sight.u);
      for (int i = 0; i < d; ++i) {
        raise(box[2 * i], where(live, tilted[i], -kInfinity));
        raise(box[2 * i + 1], where(live, -tilted[i], -kInfinity));
      }
    });
  }
};

}  // namespace momenta::detail
