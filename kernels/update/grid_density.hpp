// The kernel update's integrand on its grid: the log of the mixture Σ w_q N(z; λ_q, s I), and the
// log-likelihood. Logarithms let the grid go wherever an observation leads.
#pragma once

#include <utility>

#include "kernels/update/grid.hpp"

namespace momenta::detail {

/// The mixture's centres along one axis, with room for a number at each.
template <class Run, class Real>
class Centres {
 public:
  using Value = ValueOf<Real>;

  MOMENTA_INLINE Centres(Run run, MaskOf<Real> chosen, const KernelDensity<Real>& density, int axis)
      : place_(density.centres.coordinate.row(run, axis)),
        marginal_(density.centres.marginal.row(run, axis)),
        precision_(1.0 / density.variance(run)),
        count_(density.centres.side()) {
    while (count_ > 1 && !any(chosen && marginal_[count_ - 1] > 0.0)) --count_;
  }

  /// Up to the last that has weight in any lane: 1 for a Gaussian.
  MOMENTA_INLINE int count() const { return count_; }

  /// Each kernel at z, over the nearest one, whose exponent it returns.
  template <class Array>
  MOMENTA_INLINE Real evaluate(Value z, Array kernels) const {
    Real nearest = -kInfinity;
    for (int q = 0; q < count_; ++q) {
      const Real distance = place_[q] - z;
      kernels[q] =
          where(marginal_[q] > 0.0, distance * distance * (-0.5 * precision_), Real(-kInfinity));
      nearest = max(nearest, kernels[q]);
    }
    for (int q = 0; q < count_; ++q) kernels[q] = decay(kernels[q] - nearest);
    return nearest;
  }

  /// A step from z multiplies kernel q by ratios[q], and all of them by exp(common(z, step)).
  /// Returns whether kStretch such steps are safe from overflow, and from a kernel that was cut to
  /// zero coming to matter.
  template <class Array>
  MOMENTA_INLINE auto step_ratios(Value step, Array ratios) const {
    constexpr double kSafeExponent = 140.0 / kStretch;
    Value largest = 0.0;
    for (int q = 0; q < count_; ++q) {
      const Real exponent = where(marginal_[q] > 0.0, place_[q] * (step * precision_), Real(0.0));
      largest = max(largest, abs(value(exponent)));
      ratios[q] = exp(exponent);
    }
    return largest < kSafeExponent;
  }
  MOMENTA_INLINE Value common(Value z, Value step) const {
    return -(z + 0.5 * step) * step * precision_;
  }

  static constexpr int kStretch = 8;

 private:
  SpanOf<const Real, Run> place_;
  SpanOf<const Value, Run> marginal_;
  Value precision_;
  int count_;
};

/// The grid's shear is triangular and the mixture's centres form a tensor lattice. So the sum over
/// centres is taken one axis at a time, and only the last is repeated at every point; and there,
/// as the points are evenly spaced, most kernels follow from the last by one multiplication.
struct MixtureDensity {
  /// Three numbers for each centre of an axis, and the weights summed over the first axis, over the
  /// first two, and so on.
  static int scratch_size(const Shape& shape) {
    return 3 * shape.basis + 2 * shape.nodes / shape.basis;
  }

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Selection<Real>& searching,
                             const Selection<Real>& selection, const KernelDensity<Real>& density,
                             Table<Real>& scratch, Grid<Real>& grid) const {
    using Value = ValueOf<Real>;
    constexpr double kLeastDensity = 1e-200;  // Signed weights can make the sum negative.
    if (!any(searching(run))) return;
    const auto chosen = selection(run);
    const int d = grid.states();
    const int last = d - 1;
    const int size = density.centres.side();
    const auto count = grid.cloud.count[run];
    const Lattice lattice(d, count);
    const auto room = scratch.row(run, slice.index);
    const auto kernels = room.limited(size);
    const auto terms = (room + size).limited(size);
    const auto ratios = (room + 2 * size).limited(size);

    // sums(i) holds the weights summed over the first i axes, and exponent[i] their common factor.
    SmallVector<int> width{density.centres.weight.size / size};
    SmallVector<int> place{0, 3 * size};
    for (int i = 1; i < d; ++i) width[i] = width[i - 1] / size;
    for (int i = 2; i < d; ++i) place[i] = place[i - 1] + width[i - 2];
    const auto sums = [&](int i) {
      return i == 0 ? density.centres.weight[run]
                    : std::as_const(scratch).row(run, slice.index) + place[i];
    };
    SmallVector<Real> exponent;
    exponent[0] = 0.0;

    const Centres centres(run, chosen, density, last);
    const Value step = grid.shear(run, last, last);
    const auto hazardous = chosen && !centres.step_ratios(step, ratios);
    for (Walk at = Walk::rows(lattice, slice); at.left() > 0; at.next()) {
      const auto coordinate = [&](int i, int along_last) {
        Value z = grid.shift[run][i];
        for (int k = 0; k <= i; ++k) {
          z += grid.shear(run, i, k) *
               value(grid.cloud.coordinate(run, k, k < last ? at[k] : along_last));
        }
        return z;
      };
      for (int i = at.moved(); i < last; ++i) {
        const Centres leading(run, chosen, density, i);
        const auto from = sums(i);
        exponent[i + 1] =
            where(count[i] > static_cast<double>(at[i]),
                  exponent[i] + leading.evaluate(coordinate(i, 0), kernels), Real(-kInfinity));
        for (int rest = 0; rest < width[i]; ++rest) {
          Real sum = 0.0;
          for (int q = 0; q < leading.count(); ++q) sum += kernels[q] * from[q * width[i] + rest];
          room[place[i + 1] + rest] = sum;
        }
      }

      const auto weights = sums(last);
      const auto log_prior = grid.cloud.weight[run] + at.index() * lattice.row_length();
      Real shared = 0.0;
      for (int j = 0; j < lattice.row_length(); ++j) {
        const Value z = coordinate(last, j);
        const auto afresh = hazardous || Value(j % centres.kStretch) == 0.0;
        if (any(afresh)) {
          set(afresh, shared, exponent[last] + centres.evaluate(z, kernels));
          for (int q = 0; q < centres.count(); ++q) set(afresh, terms[q], kernels[q] * weights[q]);
        }
        Real sum = 0.0;
        for (int q = 0; q < centres.count(); ++q) {
          sum += terms[q];
          terms[q] *= ratios[q];
        }
        log_prior[j] = where(count[last] > static_cast<double>(j),
                             shared + log(max(sum, Real(kLeastDensity))), Real(-kInfinity));
        shared += centres.common(z, step);
      }
    }
  }
};

struct ScoreGrid {
  enum Result { kPeak, kBestScore, kPriorPeak, kInvalidPrior };
  MOMENTA_HD static constexpr Results results() { return {0, 4}; }

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals,
                             const Selection<Real>& searching, const Program& log_density,
                             const Cloud<Real>& points, Machine<Real>& machine,
                             Scores<Real>& scores) const {
    if (!any(searching(run))) return;
    const auto maxima = totals.start(run, slice.index, results());
    const auto stored = scores.at[run];
    sweep(run, slice, points, machine, [&](const auto& block, int first, int used) {
      block.run(log_density);
      for (int j = 0; j < used; ++j) {
        const Real raw = block(log_density.outputs[0], j);
        const Real score = clean_score(raw);
        const ValueOf<Real> prior = value(block(VaryingSlots::kWeight, j));
        stored[first + j] = score;
        raise(maxima[kPeak], value(score) + prior);
        raise(maxima[kBestScore], where(prior > -kInfinity, value(score), -kInfinity));
        raise(maxima[kPriorPeak], prior);
        raise(maxima[kInvalidPrior], where(is_valid_score(raw), -kInfinity, prior));
      }
    });
  }
};

struct KeepPeak {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, const Totals<Real>& totals,
                             Scores<Real>& scores, Survey<Real>& survey,
                             Outcome<Real>& outcome) const {
    constexpr double kLowestPeak = -1e13;  // Below it, rounding hides the posterior's shape.
    const auto searching = selection(run);
    if (!any(searching)) return;
    const auto result = [&](int k) { return value(totals[run][k]); };
    set(searching, scores.peak(run), result(ScoreGrid::kPeak));
    survey.best_score(run) = result(ScoreGrid::kBestScore);
    outcome.fail(run,
                 searching && result(ScoreGrid::kInvalidPrior) >
                                  result(ScoreGrid::kPriorPeak) + log(kNegligibleWeight),
                 Status::kSensorNotFinite);
    outcome.fail(run, searching && result(ScoreGrid::kPriorPeak) < kLowestPeak,
                 Status::kUnresolved);
  }
};

}  // namespace momenta::detail
