// The kernel update's integrand on its grid: the log of the mixture Σ w_q N(z; λ_q, s I), and the
// log-likelihood. Logarithms let the grid go wherever an observation leads.
#pragma once

#include "kernels/sweep.hpp"
#include "kernels/update.hpp"

namespace momenta::detail {

/// The grid's shear is triangular and the mixture's centres form a tensor lattice. So the sum over
/// centres is taken one axis at a time, and only the last is repeated at every point.
struct MixtureDensity {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    using Value = ValueOf<Real>;
    constexpr double kLeastDensity = 1e-100;  // Signed weights can make the sum negative.
    if (!any(w.on(w.searching, run))) return;
    const int d = w.shape.states;
    const int size = w.shape.basis;
    const auto count = w.grid.count[run];
    const auto coordinate = w.grid.coordinate[run];
    const Lattice lattice(d, count);
    const Value sharpness = -0.5 / w.kernel_variance(run);

    // sums[i] holds the weights summed over the first i axes, and `exponent[i]` their common
    // factor.
    const auto kernels = w.scratch_of(run, slice);
    SmallVector<decltype(w.scratch_of(run, slice))> sums{w.rule.weight[run]};
    SmallVector<int> width{w.shape.nodes / size};
    SmallVector<int> used{};
    SmallVector<Real> exponent;
    exponent[0] = 0.0;
    for (int i = 0; i < d; ++i) {
      used[i] = centres_in_use(w, run, i);
      if (i == 0) continue;
      sums[i] = i == 1 ? kernels + size : sums[i - 1] + width[i - 2];
      width[i] = width[i - 1] / size;
    }

    // Each kernel of an axis at z, over the nearest one, whose exponent it returns.
    const auto evaluate = [&](int axis, Value z) {
      Real nearest = -kInfinity;
      for (int q = 0; q < used[axis]; ++q) {
        const Real distance = w.rule.coordinate[run][axis * size + q] - z;
        kernels[q] = where(w.marginal[run][axis * size + q] > 0.0, distance * distance * sharpness,
                           Real(-kInfinity));
        nearest = max(nearest, kernels[q]);
      }
      for (int q = 0; q < used[axis]; ++q) kernels[q] = decay(kernels[q] - nearest);
      return nearest;
    };

    for (Walk at = Walk::rows(lattice, slice, w.slices); at.left() > 0; at.next()) {
      const auto leading = [&](int i, int axes) {
        Value z = w.grid_shift[run][i];
        for (int k = 0; k < axes; ++k)
          z += w.grid_shear[run][i * d + k] * value(coordinate[k * w.grid.capacity + at[k]]);
        return z;
      };
      for (int i = at.moved(); i + 1 < d; ++i) {
        const auto inside = count[i] > static_cast<double>(at[i]);
        exponent[i + 1] =
            where(inside, exponent[i] + evaluate(i, leading(i, i + 1)), Real(-kInfinity));
        for (int rest = 0; rest < width[i]; ++rest) {
          Real sum = 0.0;
          for (int q = 0; q < used[i]; ++q) sum += kernels[q] * sums[i][q * width[i] + rest];
          sums[i + 1][rest] = sum;
        }
      }
      const int last = d - 1;
      const Value start = leading(last, last);
      for (int j = 0; j < lattice.row_length(); ++j) {
        const Real nearest =
            evaluate(last, start + w.grid_shear[run][d * d - 1] *
                                       value(coordinate[last * w.grid.capacity + j]));
        Real sum = 0.0;
        for (int q = 0; q < used[last]; ++q) sum += kernels[q] * sums[last][q];
        if (d > 1) w.grid_sign[run][at.index() * lattice.row_length() + j] = where(value(sum) < 0.0, XNEG, 1.0);
 w.grid.weight[run][at.index() * lattice.row_length() + j] =
            where(count[last] > static_cast<double>(j),
                  exponent[last] + nearest + log(max(abs(sum), Real(kLeastDensity))), Real(-kInfinity));
      }
    }
  }

  /// One past the last centre of an axis that has weight in any lane: 1 for a Gaussian.
  template <class Real, class Run>
  MOMENTA_INLINE static int centres_in_use(const Workspace<Real>& w, Run run, int axis) {
    const auto marginal = w.marginal[run] + axis * w.shape.basis;
    int used = w.shape.basis;
    while (used > 1 && !any(w.on(w.chosen, run) && marginal[used - 1] > 0.0)) --used;
    return used;
  }
};

struct ScoreGrid {
  enum Result { kPeak, kPriorPeak, kInvalidPrior, kResults };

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
    w.fail(run,
           searching && result(ScoreGrid::kInvalidPrior) >
                            result(ScoreGrid::kPriorPeak) + log(kNegligibleWeight),
           Status::kModelNotFinite);
    w.fail(run, searching && result(ScoreGrid::kPriorPeak) < kLowestPeak, Status::kUnresolved);
  }
};

}  // namespace momenta::detail
