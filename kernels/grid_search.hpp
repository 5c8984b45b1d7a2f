// Fitting the kernel update's grid to the posterior.
//
// The first grid covers the prior. Each pass then surveys log prior + log-likelihood, and
//   - widens the grid, if there is mass at an edge;
//   - accepts it, if wherever there is mass its points are close enough for the curvature there;
//   - or else shears and shrinks it around every point that may have mass near it, and refines it.
#pragma once

#include <numbers>

#include "kernels/frame.hpp"
#include "kernels/grid_survey.hpp"

namespace momenta::detail {

inline constexpr int kMaxGridPasses = 80;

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

/// Ends the search, and doubts the row if the posterior lies where the moments say little. A
/// Gaussian's tails are known, until rounding, which grows as the cube of the distance, takes over.
template <class Real, class Run>
MOMENTA_INLINE void accept_grid(const Workspace<Real>& w, Run run, MaskOf<Real> accepted) {
  constexpr double kDeepTail = -16;  // As for a Gaussian, more than five and a half deviations out.
  constexpr double kRoundedTail = -5e7;  // Ten thousand deviations.
  const SurveyLayout place(w.shape.states);
  const ValueOf<Real> limit = where(w.is_gaussian(run) > 0.0, kRoundedTail, kDeepTail);
  set(accepted, w.in_tail(run), flag(w.survey[run][place.peak_prior] < limit));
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
