// The kernel update's integrand on its grid: the log of the mixture Σ w_q N(z; λ_q, s I), and the
// log-likelihood. Logarithms let the grid go wherever an observation leads.
#pragma once

#include "kernels/score.hpp"
#include "kernels/sweep.hpp"

namespace momenta::detail {

/// The mixture's centres along one axis, with room for a number at each.
template <class Real, class Run>
class Centres {
 public:
  using Value = ValueOf<Real>;

  MOMENTA_INLINE Centres(const Workspace<Real>& w, Run run, int axis)
      : place_(w.full_coordinate[run] + axis * w.shape.basis),
        marginal_(w.marginal[run] + axis * w.shape.basis),
        precision_(1.0 / w.kernel_variance(run)),
        count_(w.shape.basis) {
    while (count_ > 1 && !any(w.on(w.chosen, run) && marginal_[count_ - 1] > 0.0)) --count_;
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
  decltype(std::declval<Field<Real>>()[std::declval<Run>()]) place_;
  decltype(std::declval<Field<Value>>()[std::declval<Run>()]) marginal_;
  Value precision_;
  int count_;
};

/// The grid's shear is triangular and the mixture's centres form a tensor lattice. So the sum over
/// centres is taken one axis at a time, and only the last is repeated at every point; and there,
/// as the points are evenly spaced, most kernels follow from the last by one multiplication.
struct MixtureDensity {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    using Value = ValueOf<Real>;
    constexpr double kLeastDensity = 1e-200;  // Signed weights can make the sum negative.
    if (!any(w.on(w.searching, run))) return;
    const int d = w.shape.states;
    const int last = d - 1;
    const int size = w.shape.basis;
    const auto count = w.grid.count[run];
    const Lattice lattice(d, count);
    const auto kernels = w.scratch_of(run, slice);
    const auto terms = kernels + size;
    const auto ratios = terms + size;

    // sums[i] holds the weights summed over the first i axes, and exponent[i] their common factor.
    SmallVector<decltype(w.scratch_of(run, slice))> sums{w.full_weight[run], ratios + size};
    SmallVector<int> width{w.shape.nodes / size};
    for (int i = 1; i < d; ++i) width[i] = width[i - 1] / size;
    for (int i = 2; i < d; ++i) sums[i] = sums[i - 1] + width[i - 2];
    SmallVector<Real> exponent;
    exponent[0] = 0.0;

    const Centres centres(w, run, last);
    const Value step = w.grid_shear[run][d * d - 1];
    const auto hazardous = w.on(w.chosen, run) && !centres.step_ratios(step, ratios);
    for (Walk at = Walk::rows(lattice, slice, w.slices); at.left() > 0; at.next()) {
      const auto coordinate = [&](int i, int along_last) {
        Value z = w.grid_shift[run][i];
        for (int k = 0; k <= i; ++k) {
          z += w.grid_shear[run][i * d + k] *
               value(w.grid.coordinate[run][k * w.grid.capacity + (k < last ? at[k] : along_last)]);
        }
        return z;
      };
      for (int i = at.moved(); i < last; ++i) {
        const Centres leading(w, run, i);
        exponent[i + 1] =
            where(count[i] > static_cast<double>(at[i]),
                  exponent[i] + leading.evaluate(coordinate(i, 0), kernels), Real(-kInfinity));
        for (int rest = 0; rest < width[i]; ++rest) {
          Real sum = 0.0;
          for (int q = 0; q < leading.count(); ++q)
            sum += kernels[q] * sums[i][q * width[i] + rest];
          sums[i + 1][rest] = sum;
        }
      }

      Real shared = 0.0;
      for (int j = 0; j < lattice.row_length(); ++j) {
        const Value z = coordinate(last, j);
        const auto afresh = hazardous || Value(j % centres.kStretch) == 0.0;
        if (any(afresh)) {
          set(afresh, shared, exponent[last] + centres.evaluate(z, kernels));
          for (int q = 0; q < centres.count(); ++q)
            set(afresh, terms[q], kernels[q] * sums[last][q]);
        }
        Real sum = 0.0;
        for (int q = 0; q < centres.count(); ++q) {
          sum += terms[q];
          terms[q] *= ratios[q];
        }
        w.grid.weight[run][at.index() * lattice.row_length() + j] =
            where(count[last] > static_cast<double>(j), shared + log(max(sum, Real(kLeastDensity))),
                  Real(-kInfinity));
        shared += centres.common(z, step);
      }
    }
  }
};

struct ScoreGrid {
  enum Result { kPeak, kBestScore, kPriorPeak, kInvalidPrior, kResults };

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    if (!any(w.on(w.searching, run))) return;
    const auto maxima = start_results(w, run, slice, 0, kResults);
    const Program& program = w.programs.log_density;
    sweep(w, run, slice, w.grid, program, [&](const auto& block, int first, int used) {
      for (int j = 0; j < used; ++j) {
        const Real raw = block(program.outputs[0], j);
        const Real score = clean_score(raw);
        const ValueOf<Real> prior = value(block(VaryingSlots::kWeight, j));
        w.grid.score[run][first + j] = score;
        raise(maxima[kPeak], value(score) + prior);
        raise(maxima[kBestScore], where(prior > -kInfinity, value(score), -kInfinity));
        raise(maxima[kPriorPeak], prior);
        raise(maxima[kInvalidPrior], where(is_valid_score(raw), -kInfinity, prior));
      }
    });
  }
};

struct KeepPeak {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    constexpr double kLowestPeak = -1e13;  // Below it, rounding hides the posterior's shape.
    const auto searching = w.on(w.searching, run);
    if (!any(searching)) return;
    const auto result = [&](int k) { return value(w.partial_of(run)[k]); };
    set(searching, w.peak(run), result(ScoreGrid::kPeak));
    w.best_score(run) = result(ScoreGrid::kBestScore);
    w.fail(run,
           searching && result(ScoreGrid::kInvalidPrior) >
                            result(ScoreGrid::kPriorPeak) + log(kNegligibleWeight),
           Status::kSensorNotFinite);
    w.fail(run, searching && result(ScoreGrid::kPriorPeak) < kLowestPeak, Status::kUnresolved);
  }
};

}  // namespace momenta::detail
