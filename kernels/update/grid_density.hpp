// The kernel update's integrand on its grid: the log of the mixture Σ w_q N(z; λ_q, s I), and the
// log-likelihood. Logarithms let the grid go wherever an observation leads.
#pragma once

#include <utility>

#include "kernels/update/grid.hpp"

namespace momenta::detail {

/// So many points of a row follow from one evaluation of the kernels.
inline constexpr int kStretch = 8;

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

  /// A step from z multiplies all kernels by exp(common(z, step)), and j steps multiply kernel q
  /// by powers[q kStretch + j] besides.
  /// Returns whether kStretch such steps are safe from overflow, and from a kernel that was cut to
  /// zero coming to matter.
  template <class Array>
  MOMENTA_INLINE auto step_powers(Value step, Array powers) const {
    constexpr double kSafeExponent = 140.0 / kStretch;
    Value largest = 0.0;
    for (int q = 0; q < count_; ++q) {
      const Real exponent = where(marginal_[q] > 0.0, place_[q] * (step * precision_), Real(0.0));
      largest = max(largest, abs(value(exponent)));
      const Real ratio = exp(exponent);
      Real power = 1.0;
      for (int j = 0; j < kStretch; ++j, power *= ratio) powers[q * kStretch + j] = power;
    }
    return largest < kSafeExponent;
  }
  MOMENTA_INLINE Value common(Value z, Value step) const {
    return -(z + 0.5 * step) * step * precision_;
  }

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
  /// Some numbers for each centre of an axis, and the weights summed over the first axis, over the
  /// first two, and so on.
  static int scratch_size(const Shape& shape) {
    return (1 + kStretch) * shape.basis + 2 * shape.nodes / shape.basis;
  }

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, const Selection<Real>& searching,
                             const Selection<Real>& selection, const KernelDensity<Real>& density,
                             Table<Real>& scratch, Grid<Real>& grid) const {
    using Value = ValueOf<Real>;
    if (!any(searching(run))) return;
    const auto chosen = selection(run);
    const int d = axes(run, grid.states());
    const int last = d - 1;
    const int size = density.centres.side();
    const auto count = grid.cloud.count[run];
    const Lattice lattice(d, count);
    const auto room = scratch.row(run, slice.index);
    const auto kernels = room.limited(size);
    const auto powers = (room + size).limited(kStretch * size);

    // sums(i) holds the weights summed over the first i axes, and exponent[i] their common factor.
    SmallVector<int> width{density.centres.weight.size / size};
    SmallVector<int> place{0, (1 + kStretch) * size};
    for (int i = 1; i < d; ++i) width[i] = width[i - 1] / size;
    for (int i = 2; i < d; ++i) place[i] = place[i - 1] + width[i - 2];
    const auto sums = [&](int i) {
      if constexpr (!HasDerivatives<Real>) {
        if (d == 1) return density.centres.marginal.row(run, 0);
      }
      return i == 0 ? density.centres.weight[run]
                    : std::as_const(scratch).row(run, slice.index) + place[i];
    };
    SmallVector<Real> exponent;
    exponent[0] = 0.0;

    const Centres centres(run, chosen, density, last);
    const Value step = grid.shear(run, last, last);
    const auto hazardous = chosen && !centres.step_powers(step, powers);
    for (Walk at = Walk::rows(lattice, slice); at.left() > 0; at.next()) {
      const auto coordinate = [&](int i) {
        Value z = grid.shift[run][i];
        for (int k = 0; k <= i; ++k) {
          z += grid.shear(run, i, k) * value(grid.cloud.coordinate(run, k, k < last ? at[k] : 0));
        }
        return z;
      };
      for (int i = at.moved(); d > 1 && i < last; ++i) {
        const Centres leading(run, chosen, density, i);
        const auto from = sums(i);
        exponent[i + 1] =
            where(count[i] > static_cast<double>(at[i]),
                  exponent[i] + leading.evaluate(coordinate(i), kernels), Real(-kInfinity));
        for (int rest = 0; rest < width[i]; ++rest) {
          Real sum = 0.0;
          for (int q = 0; q < leading.count(); ++q) sum += kernels[q] * from[q * width[i] + rest];
          room[place[i + 1] + rest] = sum;
        }
      }

      const int length = lattice.row_length();
      const auto log_prior = grid.cloud.weight[run] + at.index() * length;
      const Turns<Value> turns(run, (length + kStretch - 1) / kStretch);
      for (int turn = 0; turn < turns.count(); ++turn) {
        const Value first = turns.item(turn) * static_cast<double>(kStretch);
        std::array<Real, kStretch> found = stretch(centres, coordinate(last) + first * step, step,
                                                   hazardous, sums(last), powers, kernels);
        const Value left = count[last] - first;
        unrolled<kStretch>([&](int j) MOMENTA_LAMBDA {
          found[j] =
              where(left > static_cast<double>(j), exponent[last] + found[j], Real(-kInfinity));
        });
        turns.give(turn, [&](int item, auto own) MOMENTA_LAMBDA {
          unrolled<kStretch>([&](int j) MOMENTA_LAMBDA {
            if (item * kStretch + j < length) log_prior[item * kStretch + j] = own(found[j]);
          });
        });
      }
    }
  }

  /// The mixture's logarithm at z and the next points. Where that is hazardous, each by itself.
  template <class Run, class Real, class Value, class Weights, class Array>
  MOMENTA_INLINE static std::array<Real, kStretch> stretch(const Centres<Run, Real>& centres,
                                                           Value z, Value step,
                                                           MaskOf<Real> hazardous, Weights weights,
                                                           Array powers, Array kernels) {
    constexpr double kLeastDensity = 1e-200;  // Signed weights can make the sum negative.
    std::array<Real, kStretch> sums;
    std::array<Real, kStretch> shared;
    shared[0] = centres.evaluate(z, kernels);
    unrolled<kStretch>([&](int j) MOMENTA_LAMBDA { sums[j] = 0.0; });
    for (int q = 0; q < centres.count(); ++q) {
      const Real term = kernels[q] * weights[q];
      unrolled<kStretch>([&](int j) MOMENTA_LAMBDA { sums[j] += term * powers[q * kStretch + j]; });
    }
    std::array<Real, kStretch> found = sums;
    for (int j = 1; j < kStretch; ++j)
      shared[j] = shared[0] + centres.common(z, step * static_cast<double>(j));
    for (int j = 1; j < kStretch && any(hazardous); ++j) {
      set(hazardous, shared[j], centres.evaluate(z + step * static_cast<double>(j), kernels));
      Real sum = 0.0;
      for (int q = 0; q < centres.count(); ++q) sum += kernels[q] * weights[q];
      set(hazardous, found[j], sum);
    }
    for (int j = 0; j < kStretch; ++j)
      found[j] = shared[j] + log(max(found[j], Real(kLeastDensity)));
    return found;
  }
};

struct ScoreGrid {
  enum Result { kPeak, kBestScore, kPriorPeak, kInvalidPrior, kResults };
  MOMENTA_HD static constexpr Results results() { return {0, kResults}; }

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Slice slice, Totals<Real>& totals,
                             const Selection<Real>& searching, const Program& log_density,
                             const Cloud<Real>& points, Machine<Real>& machine,
                             Scores<Real>& scores) const {
    using Value = ValueOf<Real>;
    if (!any(searching(run))) return;
    if (axes(run, points.states()) == 1) {
      ScoreAxis{}(run, searching, log_density, points, machine, scores);
    } else {
      ScorePoints{}(run, slice, searching, log_density, points, machine, scores);
    }
    const auto stored = scores.at[run];
    const auto priors = points.weight[run];
    std::array<Value, kResults> maxima{-kInfinity, -kInfinity, -kInfinity, -kInfinity};
    const Walk walk = Walk::points(points.lattice(run), slice);
    for (int at = walk.index(); at < walk.index() + walk.left(); ++at) {
      const Real raw = stored[at];
      const Value score = value(stored[at] = clean_score(raw));
      const Value prior = value(priors[at]);
      raise(maxima[kPeak], score + prior);
      raise(maxima[kBestScore], where(prior > -kInfinity, score, -kInfinity));
      raise(maxima[kPriorPeak], prior);
      raise(maxima[kInvalidPrior], where(is_valid_score(raw), -kInfinity, prior));
    }
    totals.keep(run, slice, kResults, maxima);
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
