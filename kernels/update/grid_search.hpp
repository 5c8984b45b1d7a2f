// Fitting the kernel update's grid to the posterior.
//
// The first grid covers the prior. Each pass then surveys log prior + log-likelihood, and
//   - widens the grid, if there is mass at an edge;
//   - accepts it, if wherever there is mass its points are close enough for the curvature there;
//   - or else shears and shrinks it around every point that may have mass near it, and refines it.
#pragma once

#include <numbers>

#include "kernels/update/grid_density.hpp"
#include "kernels/update/grid_survey.hpp"

namespace momenta::detail {

/// A search that has not found the posterior by then fails the run, rather than never ending.
inline constexpr int kMaxGridPasses = 80;

template <class Real>
struct GridSearch {
  Selection<Real> searching;
  Grid<Real> grid;
  Survey<Real> survey;  ///< Of the grid that each run ended on.
  Totals<Real> totals;
  Table<Real> scratch;

  /// The grid has the states of `shape`, which may be only the first of the law's.
  GridSearch(Arena& arena, const Shape& shape, const GridSettings& settings,
             const Outcome<Real>& outcome)
      : searching(arena, outcome),
        grid(arena, shape, settings),
        survey(arena, shape.states),
        totals(arena, survey.found.size),
        scratch(arena.table<Real>(arena.slices(), MixtureDensity::scratch_size(shape))) {}
};

/// Gives the grid its place among the states, once its shift, shear and counts are set.
template <class Run, class Real>
MOMENTA_HD void place_grid(Run run, const Law<Real>& prior, const KernelDensity<Real>& density,
                           Grid<Real>& grid) {
  const int d = axes(run, grid.states());
  const Lattice lattice(d, grid.cloud.count[run]);
  ValueOf<Real> volume = 1.0;
  for (int i = 0; i < d; ++i) {
    Real origin = prior.mean[run][i];
    for (int j = 0; j <= i; ++j) {
      origin += prior.factor(run, i, j) * grid.shift[run][j];
      Real entry = 0.0;
      for (int k = j; k <= i; ++k) entry += prior.factor(run, i, k) * grid.shear(run, k, j);
      grid.cloud.basis(run, i, j) = entry;
    }
    grid.cloud.origin[run][i] = origin;
    volume *= square(grid.shear(run, i, i)) / (2 * std::numbers::pi * density.variance(run));
    const ValueOf<Real> middle = 0.5 * (grid.cloud.count[run][i] - 1.0);
    for (int j = 0; j < lattice.size[i]; ++j) {
      grid.cloud.coordinate(run, i, j) = static_cast<double>(j) - middle;
    }
  }
  grid.log_scale(run) = 0.5 * log(volume);
}

struct CoverPrior {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, const Law<Real>& prior,
                             const KernelDensity<Real>& density, Selection<Real>& searching,
                             Grid<Real>& grid) const {
    using Value = ValueOf<Real>;
    const int d = axes(run, grid.states());
    const GridSettings& limits = grid.settings;
    const auto chosen = searching.choose(run, selection(run));
    if (!any(chosen)) return;
    const Value variance = density.variance(run);
    grid.reach(run) = limits.least_reach + (limits.reach - limits.least_reach) * variance;
    const Value spacing =
        sqrt(variance) * (2 * std::numbers::pi / limits.oversampling) / grid.reach(run);
    for (int i = 0; i < d; ++i) {
      Value low = kInfinity;
      Value high = -kInfinity;
      for (int q = 0; q < density.centres.side(); ++q) {
        // With several states, a joint weight can be as large as the root of a marginal one.
        const Value depth = square(grid.reach(run) + limits.extra_reach) +
                            (d == 1 ? 2.0 : 1.0) * log(density.centres.marginal(run, i, q));
        const Value radius = where(depth > 0.0, sqrt(variance * max(depth, 0.0)), -kInfinity);
        const Value centre = value(density.centres.coordinate(run, i, q));
        low = min(low, centre - radius);
        high = max(high, centre + radius);
      }
      const Value count = min(Value(limits.most_points), floor((high - low) / spacing) + 2.0);
      grid.cloud.count[run][i] = where(chosen, count, 0.0);
      grid.shift[run][i] = 0.5 * (low + high);
      for (int j = 0; j <= i; ++j)
        grid.shear(run, i, j) = j == i ? (high - low) / (count - 1.0) : 0.0;
    }
    place_grid(run, prior, density, grid);
  }
};

template <class Run, class Real>
MOMENTA_INLINE auto edge_is_open(Run run, const Grid<Real>& grid, const Survey<Real>& survey,
                                 int edge) {
  return survey.found[run][edge] > -0.5 * square(grid.reach(run));
}

/// Whether the grid has to be widened, or has met no possible point yet; its frame then stays.
template <class Run, class Real>
MOMENTA_INLINE auto keeps_frame(Run run, const Grid<Real>& grid, const Scores<Real>& scores,
                                const Survey<Real>& survey) {
  const SurveyLayout place(axes(run, grid.states()));
  auto keep = !is_finite(scores.peak(run));
  for (int edge = place.low_edge; edge < place.peak_prior; ++edge)
    keep = keep || edge_is_open(run, grid, survey, edge);
  return keep;
}

/// Accepts the grid, or finds the tilt for the next one.
struct JudgeGrid {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Totals<Real>& totals, const Grid<Real>& grid,
                             const Scores<Real>& scores, Selection<Real>& selection,
                             Survey<Real>& survey) const {
    using Value = ValueOf<Real>;
    const auto searching = selection(run);
    if (!any(searching)) return;
    const int d = axes(run, grid.states());
    const SurveyLayout place(d);
    const auto found = survey.found[run];
    for (int k = 0; k < place.size; ++k) set(searching, found[k], value(totals[run][k]));
    const auto keep = keeps_frame(run, grid, scores, survey);
    auto resolved = searching && !keep;
    for (int i = 0; i < d; ++i) resolved = resolved && found[place.need + i] <= 1.0;
    selection.drop(run, resolved);
    if (d == 1 || !any(selection(run))) return;

    Spread<Value> live(d, found);
    for (int i = 0; i < d; ++i) live.covariance[i][i] += 1.0 / 12;  // That of a cell.
    const Factor<Value> factor(d, live, Frame::kWhitened);
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j < i; ++j) {
        survey.tilt(run, i, j) = where(keep, 0.0, factor.lower[i][j] * factor.inverse[j][j]);
      }
    }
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

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Law<Real>& prior, const KernelDensity<Real>& density,
                             const Scores<Real>& scores, const Survey<Real>& survey,
                             const Totals<Real>& box, Selection<Real>& selection, Grid<Real>& grid,
                             Outcome<Real>& outcome) const {
    using Value = ValueOf<Real>;
    const auto searching = selection(run);
    if (!any(searching)) return;
    const int d = axes(run, grid.states());
    const Proposal<Value> next = propose(run, grid, scores, survey, box);
    const auto stuck = searching && !next.better;
    const auto too_coarse = stuck && survey.found[run][SurveyLayout(d).passable] > 1.0;
    outcome.fail(run, stuck && !is_finite(scores.peak(run)), Status::kImpossibleObservation);
    outcome.fail(run, last_allowed ? searching : too_coarse && grid.reach(run) <= kShortestReach,
                 Status::kUnresolved);
    selection.drop(run, stuck && !too_coarse);
    set(too_coarse, grid.reach(run), max(Value(kShortestReach), grid.reach(run) - 1.5));

    const auto moving = selection(run) && !stuck;
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j <= i; ++j) {
        Value tilted = grid.shear(run, i, j);
        for (int k = j + 1; k <= i; ++k) tilted += grid.shear(run, i, k) * survey.tilt(run, k, j);
        set(moving, grid.shift[run][i], grid.shift[run][i] + tilted * next.centre[j]);
        set(moving, grid.shear(run, i, j), tilted * next.spacing[j]);
      }
      set(moving, grid.cloud.count[run][i], next.count[i]);
    }
    place_grid(run, prior, density, grid);
  }

  template <class Run, class Real>
  MOMENTA_INLINE static Proposal<ValueOf<Real>> propose(Run run, const Grid<Real>& grid,
                                                        const Scores<Real>& scores,
                                                        const Survey<Real>& survey,
                                                        const Totals<Real>& box) {
    using Value = ValueOf<Real>;
    constexpr double kWidening = 2;     // An open edge moves out by this many widths.
    constexpr double kShrinking = 0.5;  // While a grid shrinks faster, more points would be wasted.
    constexpr double kLeastGain = 0.95;
    const int d = axes(run, grid.states());
    const GridSettings& limits = grid.settings;
    const SurveyLayout place(d);
    const auto keep = keeps_frame(run, grid, scores, survey);
    const auto empty = !is_finite(scores.peak(run));

    SmallVector<Value> margin;  // One cell of this grid, along each of the next one's axes.
    for (int i = 0; i < d; ++i) margin[i] = 0.0;
    for (int j = 0; j < d; ++j) {
      SmallVector<Value> cell;
      for (int i = 0; i < d; ++i) cell[i] = i == j ? 1.0 : 0.0;
      cell = untilt(run, survey, cell);
      for (int i = 0; i < d; ++i) margin[i] += abs(cell[i]);
    }

    Proposal<Value> next;
    SmallVector<Value> span;
    auto travelling = keep && !empty;
    for (int i = 0; i < d; ++i) {
      const Value width = grid.cloud.count[run][i] - 1.0;
      const auto edge = [&](int side, int which) {
        return where(keep,
                     width * where(edge_is_open(run, grid, survey, side + i), 0.5 + kWidening, 0.5),
                     value(box[run][2 * i + which]) + margin[i]);
      };
      const Value high = edge(place.high_edge, 0);
      const Value low = -edge(place.low_edge, 1);
      next.centre[i] = 0.5 * (low + high);
      span[i] = high - low;
      travelling = travelling || span[i] < kShrinking * width;
    }
    next.better = travelling;
    // The points with which a new grid covers a Gaussian.
    const Value usual = (grid.reach(run) + limits.extra_reach) * grid.reach(run) *
                            (limits.oversampling / std::numbers::pi) +
                        1.0;
    Value room = limits.most_points;  // For the first axis.
    for (int i = d - 1; i >= 0; --i) {
      const Value most = i == 0 ? min(Value(limits.longest_axis), room) : limits.most_points;
      const Value limit = min(most, where(travelling, 1.5 * usual, kInfinity));
      const Value need = where(empty, kInfinity, survey.found[run][place.need + i]);
      const Value wanted = span[i] * sqrt(max(need, 0.0)) * limits.oversampling + 2.0;
      next.count[i] = floor(min(limit, max(usual, wanted)));
      room *= static_cast<double>(limits.most_points) / next.count[i];
      next.spacing[i] = span[i] / (next.count[i] - 1.0);
      next.better = next.better || (need > 1.0 && next.spacing[i] < kLeastGain);
    }
    return next;
  }
};

}  // namespace momenta::detail
