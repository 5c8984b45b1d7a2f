// Fitting the kernel update's grid to the posterior.
//
// The first grid covers the prior. Each pass then surveys log prior + log-likelihood, and
//   - widens the grid, if there is mass at an edge;
//   - accepts it, if wherever there is mass its points are close enough for the curvature there;
//   - or else shears and shrinks it around every point that may have mass near it, and refines it.
// A point may have mass near it even though it has none itself: a likelihood narrower than a cell
// shows only as a crest with a large second difference.
#pragma once

#include <numbers>

#include "kernels/frame.hpp"
#include "kernels/sweep.hpp"

namespace momenta::detail {

inline constexpr int kMaxGridPasses = 80;

/// A Gaussian whose logarithm has second difference K between points aliases by exp(-kAlias / K).
inline constexpr double kAlias = 2 * std::numbers::pi * std::numbers::pi;

/// Gives the grid its place among the states, once its shift, shear and counts are set.
template <class Real, class Run>
MOMENTA_HD void place_grid(const Workspace<Real>& w, Run run) {
  const int d = w.shape.states;
  const auto factor = w.factor[run];
  const Lattice lattice(d, w.grid.count[run]);
  ValueOf<Real> volume = 1.0;
  for (int i = 0; i < d; ++i) {
    Real origin = w.mean[run][i];
    for (int j = 0; j <= i; ++j) {
      origin += factor[i * d + j] * w.grid_shift[run][j];
      Real entry = 0.0;
      for (int k = j; k <= i; ++k) entry += factor[i * d + k] * w.grid_shear[run][k * d + j];
      w.grid.basis[run][i * d + j] = entry;
    }
    w.grid.origin[run][i] = origin;
    volume *=
        square(w.grid_shear[run][i * d + i]) / (2 * std::numbers::pi * w.kernel_variance(run));
    const ValueOf<Real> middle = 0.5 * (w.grid.count[run][i] - 1.0);
    for (int j = 0; j < lattice.size[i]; ++j) {
      w.grid.coordinate[run][i * w.grid.capacity + j] = static_cast<double>(j) - middle;
    }
  }
  w.grid.log_scale(run) = 0.5 * log(volume);
}

struct CoverPrior {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    using Value = ValueOf<Real>;
    const int d = w.shape.states;
    const GridSettings& grid = w.settings.grid;
    const auto chosen = w.on(w.chosen, run);
    w.searching(run) = flag(chosen);
    if (!any(chosen)) return;
    const Value variance = w.kernel_variance(run);
    w.grid_reach(run) = grid.least_reach + (grid.reach - grid.least_reach) * variance;
    const Value spacing =
        sqrt(variance) * (2 * std::numbers::pi / grid.oversampling) / w.grid_reach(run);
    for (int i = 0; i < d; ++i) {
      Value low = kInfinity;
      Value high = -kInfinity;
      for (int q = i * w.shape.basis; q < (i + 1) * w.shape.basis; ++q) {
        // With several states, a joint weight can be as large as the root of a marginal one.
        const Value depth = square(w.grid_reach(run) + grid.extra_reach) +
                            (d == 1 ? 2.0 : 1.0) * log(w.marginal[run][q]);
        const Value radius = where(depth > 0.0, sqrt(variance * max(depth, 0.0)), -kInfinity);
        low = min(low, value(w.full_coordinate[run][q]) - radius);
        high = max(high, value(w.full_coordinate[run][q]) + radius);
      }
      const Value count = min(Value(grid.most_points), floor((high - low) / spacing) + 2.0);
      w.grid.count[run][i] = where(chosen, count, 0.0);
      w.grid_shift[run][i] = 0.5 * (low + high);
      for (int j = 0; j <= i; ++j)
        w.grid_shear[run][i * d + j] = j == i ? (high - low) / (count - 1.0) : 0.0;
    }
    place_grid(w, run);
  }
};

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
      const Value edge_height = where(sight.crest, -kInfinity, sight.height);
      value(results[0]) += flag(live);
      for (int i = 0; i < d; ++i) {
        const Value u = where(live, sight.u[i], 0.0);
        value(results[1 + i]) += u;
        for (int j = 0; j <= i; ++j) value(results[1 + d + triangle(i, j)]) += u * sight.u[j];
        raise(results[place.need + i], sight.curvature[i] * (full_depth + level) * (1 / kAlias));
        raise(results[place.rough], sight.curvature[i] * (kPassableDepth + level) * (1 / kAlias));
        if (at[i] == 0) raise(results[place.low_edge + i], edge_height);
        raise(results[place.high_edge + i],
              where(w.grid.count[run][i] == at[i] + 1.0, edge_height, -kInfinity));
      }
      raise(results[place.peak_prior], where(sight.height > -0.5, sight.prior, -kInfinity));
    });
  }
};

template <class Real, class Run>
MOMENTA_INLINE auto edge_is_open(const Workspace<Real>& w, Run run, int edge) {
  return w.survey[run][edge] > -0.5 * square(w.grid_reach(run));
}

/// Whether the grid has to be widened, or has met no possible point yet; its frame then stays.
template <class Real, class Run>
MOMENTA_INLINE auto keeps_frame(const Workspace<Real>& w, Run run) {
  const SurveyLayout place(w.shape.states);
  auto keep = !is_finite(w.peak(run));
  for (int edge = place.low_edge; edge < place.peak_prior; ++edge)
    keep = keep || edge_is_open(w, run, edge);
  return keep;
}

/// Ends the search, and counts the row if the posterior lies where the moments say little.
template <class Real, class Run>
MOMENTA_INLINE void accept_grid(const Workspace<Real>& w, Run run, MaskOf<Real> accepted) {
  constexpr double kDeepTail = -16;  // As for a Gaussian, more than five and a half deviations out.
  const SurveyLayout place(w.shape.states);
  w.tail_rows(run) +=
      flag(accepted && w.is_gaussian(run) == 0.0 && w.survey[run][place.peak_prior] < kDeepTail);
  set(accepted, w.searching(run), 0.0);
}

/// Accepts the grid, or finds the unit shear `grid_tilt` that uncorrelates its live points.
struct JudgeGrid {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    using Value = ValueOf<Real>;
    const auto searching = w.on(w.searching, run);
    if (!any(searching)) return;
    const int d = w.shape.states;
    const SurveyLayout place(d);
    const auto survey = w.survey[run];
    for (int k = 0; k < place.results; ++k) survey[k] = value(w.partial_of(run)[k]);
    const auto keep = keeps_frame(w, run);
    auto resolved = searching && !keep;
    for (int i = 0; i < d; ++i) resolved = resolved && survey[place.need + i] <= 1.0;
    accept_grid(w, run, resolved);
    if (!any(w.on(w.searching, run))) return;

    Spread<Value> live(d, survey);
    for (int i = 0; i < d; ++i) live.covariance[i][i] += 1.0 / 12;  // That of a cell.
    const Factor<Value> factor(d, live, Frame::kWhitened);
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j < i; ++j) {
        w.grid_tilt[run][i * d + j] = where(keep, 0.0, factor.lower[i][j] * factor.inverse[j][j]);
      }
    }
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

struct MoveGrid {
  bool last_allowed;

  /// The largest grid, if it is still too coarse, gives up its tails down to here before it fails.
  static constexpr double kShortestReach = 4;

  /// The next grid, in the tilted coordinates of this one.
  template <class Value>
  struct Proposal {
    SmallVector<Value> centre, spacing, count;
    MaskOf<Value> better;
  };

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    using Value = ValueOf<Real>;
    const auto searching = w.on(w.searching, run);
    if (!any(searching)) return;
    const int d = w.shape.states;
    const Proposal<Value> next = propose(w, run);
    const auto stuck = searching && !next.better;
    const auto rough = stuck && w.survey[run][SurveyLayout(d).rough] > 1.0;
    w.fail(run, stuck && !is_finite(w.peak(run)), Status::kImpossibleObservation);
    w.fail(run, last_allowed ? searching : rough && w.grid_reach(run) <= kShortestReach,
           Status::kUnresolved);
    accept_grid(w, run, stuck && !rough);
    set(rough, w.grid_reach(run), max(Value(kShortestReach), w.grid_reach(run) - 1.5));

    const auto moving = w.on(w.searching, run) && !stuck;
    const auto shear = w.grid_shear[run];
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j <= i; ++j) {
        Value tilted = shear[i * d + j];
        for (int k = j + 1; k <= i; ++k) tilted += shear[i * d + k] * w.grid_tilt[run][k * d + j];
        set(moving, w.grid_shift[run][i], w.grid_shift[run][i] + tilted * next.centre[j]);
        set(moving, shear[i * d + j], tilted * next.spacing[j]);
      }
      set(moving, w.grid.count[run][i], next.count[i]);
    }
    place_grid(w, run);
  }

  template <class Real, class Run>
  MOMENTA_INLINE static Proposal<ValueOf<Real>> propose(const Workspace<Real>& w, Run run) {
    using Value = ValueOf<Real>;
    constexpr double kWidening = 2;     // An open edge moves out by this many widths.
    constexpr double kShrinking = 0.5;  // While a grid shrinks faster, more points would be wasted.
    constexpr double kLeastGain = 0.95;
    const int d = w.shape.states;
    const GridSettings& grid = w.settings.grid;
    const SurveyLayout place(d);
    const auto keep = keeps_frame(w, run);
    const auto empty = !is_finite(w.peak(run));

    SmallVector<Value> margin;  // One cell of this grid, along each of the next one's axes.
    for (int i = 0; i < d; ++i) margin[i] = 0.0;
    for (int j = 0; j < d; ++j) {
      SmallVector<Value> cell;
      for (int i = 0; i < d; ++i) cell[i] = i == j ? 1.0 : 0.0;
      cell = untilt(w, run, cell);
      for (int i = 0; i < d; ++i) margin[i] += abs(cell[i]);
    }

    Proposal<Value> next;
    SmallVector<Value> span;
    auto travelling = keep && !empty;
    for (int i = 0; i < d; ++i) {
      const Value width = w.grid.count[run][i] - 1.0;
      const auto edge = [&](int side, int which) {
        return where(keep, width * where(edge_is_open(w, run, side + i), 0.5 + kWidening, 0.5),
                     value(w.partial_of(run)[2 * i + which]) + margin[i]);
      };
      const Value high = edge(place.high_edge, 0);
      const Value low = -edge(place.low_edge, 1);
      next.centre[i] = 0.5 * (low + high);
      span[i] = high - low;
      travelling = travelling || span[i] < kShrinking * width;
    }
    next.better = travelling;
    // The points with which a new grid covers a Gaussian.
    const Value usual = (w.grid_reach(run) + grid.extra_reach) * w.grid_reach(run) *
                            (grid.oversampling / std::numbers::pi) +
                        1.0;
    Value room = grid.most_points;  // For the first axis.
    for (int i = d - 1; i >= 0; --i) {
      const Value most = i == 0 ? min(Value(grid.longest_axis), room) : grid.most_points;
      const Value limit = min(most, where(travelling, 1.5 * usual, kInfinity));
      const Value need = where(empty, kInfinity, w.survey[run][place.need + i]);
      const Value wanted = span[i] * sqrt(max(need, 0.0)) * grid.oversampling + 2.0;
      next.count[i] = floor(min(limit, max(usual, wanted)));
      room *= static_cast<double>(grid.most_points) / next.count[i];
      next.spacing[i] = span[i] / (next.count[i] - 1.0);
      next.better = next.better || (need > 1.0 && next.spacing[i] < kLeastGain);
    }
    return next;
  }
};

}  // namespace momenta::detail
