// The uniform grid on which the kernel update integrates.
#pragma once

#include "kernels/law/frame.hpp"
#include "kernels/update/score.hpp"
#include "kernels/update/settings.hpp"

namespace momenta::detail {

/// Its points are z = shift + shear u in the prior's frame, where u counts cells from the middle.
template <class Real>
struct Grid {
  using Value = ValueOf<Real>;
  GridSettings settings;
  Cloud<Real> cloud;  ///< Its weights are the prior's logarithm, until they are reweighted.
  Field<Value> shift;
  Table<Value> shear;     ///< Lower triangular.
  Cell<Value> reach;      ///< The R of GridSettings that it aims for.
  Cell<Value> log_scale;  ///< Of a factor that the weights leave out.

  Grid(Arena& arena, const Shape& shape, const GridSettings& limits)
      : settings(limits),
        cloud(make_cloud(arena, shape, limits)),
        shift(arena.field<Value>(shape.states)),
        shear(arena.table<Value>(shape.states, shape.states)),
        reach(arena.cell<Value>()),
        log_scale(arena.cell<Value>()) {}

  MOMENTA_INLINE int states() const { return shift.size; }

  /// A tile's lattice is as long as any lane's on each axis, so it needs more room than one run's.
  static Cloud<Real> make_cloud(Arena& arena, const Shape& shape, const GridSettings& limits) {
    int points = shape.cube(limits.most_points);
    if (kLanes < Real >> 1 && points > 0)
      points = points / limits.most_points * limits.longest_axis;
    const Table<Real> coordinates = arena.table<Real>(shape.states, limits.longest_axis);
    return {arena, coordinates, arena.field<Real>(points)};
  }
};

/// The places of a survey's results: a Spread's sums over the live points, and then maxima.
struct SurveyLayout {
  int need;      ///< By axis: the factor by which the curvature is too large for full accuracy,
  int passable;  ///< and, over all axes, for a passable result.
  int low_edge;  ///< By axis: the greatest height on each edge.
  int high_edge;
  int peak_prior;  ///< The log prior at the peak.
  int size;

  MOMENTA_INLINE constexpr explicit SurveyLayout(int d)
      : need(Spread<double>::sums(d)),
        passable(need + d),
        low_edge(passable + 1),
        high_edge(low_edge + d),
        peak_prior(high_edge + d),
        size(peak_prior + 1) {}

  MOMENTA_INLINE Results results() const { return {need, size - need}; }
};

/// What the last look over a run's grid found.
template <class Real>
struct Survey {
  using Value = ValueOf<Real>;
  Field<Value> found;      ///< As in SurveyLayout.
  Cell<Value> best_score;  ///< The largest log-likelihood.
  Table<Value> tilt;       ///< The unit shear that uncorrelates the live points.

  Survey(Arena& arena, int states)
      : found(arena.field<Value>(SurveyLayout(states).size)),
        best_score(arena.cell<Value>()),
        tilt(arena.table<Value>(states, states)) {}
};

}  // namespace momenta::detail
