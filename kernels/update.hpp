// Bayes' rule on weighted points, be they a rule's nodes or a grid.
#pragma once

#include <array>

#include "kernels/frame.hpp"
#include "kernels/sweep.hpp"

namespace momenta::detail {

/// A log density may be NaN or infinite where the prior weighs less than this, as a rate that is
/// the state itself is far out in a tail. Such points are dropped; any other fails the run.
inline constexpr double kNegligibleWeight = 1e-6;

template <class Real>
MOMENTA_INLINE auto is_valid_score(const Real& score) {
  return value(score) < kInfinity;
}

/// A point that cannot have given the observation has no derivatives either.
template <class Real>
MOMENTA_INLINE Real clean_score(const Real& score) {
  return where(is_finite(score), score, Real(-kInfinity));
}

struct ScoreNodes {
  enum Result { kMass, kFirst, kSecond, kSums, kPeak = kSums, kInvalid, kResults };

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    using Value = ValueOf<Real>;
    if (!any(w.on(w.chosen, run))) return;
    const auto results = start_results(w, run, slice, kSums, kResults - kSums);
    const Program& program = w.programs.log_density;
    sweep(w, run, slice, w.rule, program, [&](const auto& block, int first, int used) {
      for (int j = 0; j < used; ++j) {
        const Real raw = block(program.outputs[0], j);
        const Value mass = abs(value(block(VaryingSlots::kWeight, j)));
        const Real score = where(mass > 0.0, clean_score(raw), Real(-kInfinity));
        const Value counted = where(mass > 0.0, value(score), 0.0);
        w.rule.score[run][first + j] = score;
        value(results[kMass]) += mass;
        value(results[kFirst]) += mass * counted;
        value(results[kSecond]) += mass * counted * counted;
        raise(results[kPeak], value(score));
        raise(results[kInvalid], where(is_valid_score(raw), 0.0, mass));
      }
    });
  }
};

/// Under `auto`, keeps only the runs whose log-likelihood is nearly flat over nodes that cover the
/// law.
struct JudgeNodes {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    constexpr double kFlatVariance = 0.25;
    constexpr double kMostMass =
        1.02;  // Negative weights mean that the law reaches past the nodes.
    const auto chosen = w.on(w.chosen, run);
    const auto result = [&](int k) { return value(w.partial_of(run)[k]); };
    w.peak(run) = result(ScoreNodes::kPeak);
    w.fail(run, chosen && result(ScoreNodes::kInvalid) > kNegligibleWeight,
           Status::kModelNotFinite);
    if (w.settings.update == Update::kNodes) {
      w.fail(run, chosen && !is_finite(w.peak(run)), Status::kImpossibleObservation);
      return;
    }
    const auto mass = result(ScoreNodes::kMass);
    const auto variance =
        result(ScoreNodes::kSecond) / mass - square(result(ScoreNodes::kFirst) / mass);
    w.chosen(run) = flag(chosen && variance < kFlatVariance && mass < kMostMass);
  }
};

template <class Real>
MOMENTA_INLINE const Cloud<Real>& cloud_of(const Workspace<Real>& w, bool on_grid) {
  return on_grid ? w.grid : w.rule;
}

/// Multiplies the likelihood into the weights, which on a grid were logarithms until now, and sums
/// what a Spread needs, in the cloud's coordinates.
struct Reweigh {
  bool on_grid;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    const auto chosen = w.on(w.chosen, run);
    if (!any(chosen)) return;
    const int d = w.shape.states;
    const Cloud<Real>& cloud = cloud_of(w, on_grid);
    const auto coordinate = cloud.coordinate[run];
    const auto sums = start_results(w, run, slice, Spread<Real>::sums(d));
    const Real peak = w.peak(run);
    const Lattice lattice(d, cloud.count[run]);
    for (Walk at = Walk::rows(lattice, slice, w.slices); at.left() > 0; at.next()) {
      const auto weight = cloud.weight[run] + at.index() * lattice.row_length();
      const auto score = cloud.score[run] + at.index() * lattice.row_length();
      Real mass = 0.0;
      Real first = 0.0;
      Real second = 0.0;
      for (int j = 0; j < lattice.row_length(); ++j) {
        const Real factor = decay(on_grid ? score[j] + weight[j] - peak : score[j] - peak);
        const Real posterior = on_grid ? factor : factor * weight[j];
        const Real u = coordinate[(d - 1) * cloud.capacity + j];
        set(chosen, weight[j], posterior);
        mass += posterior;
        first += posterior * u;
        second += posterior * u * u;
      }
      sums[0] += mass;
      sums[d] += first;
      sums[1 + d + triangle(d - 1, d - 1)] += second;
      for (int i = 0; i + 1 < d; ++i) {
        const Real u = coordinate[i * cloud.capacity + at[i]];
        sums[1 + i] += mass * u;
        sums[1 + d + triangle(d - 1, i)] += first * u;
        for (int k = 0; k <= i; ++k) {
          sums[1 + d + triangle(i, k)] += mass * u * coordinate[k * cloud.capacity + at[k]];
        }
      }
    }
  }
};

/// From the sums of Reweigh to the row's likelihood and the posterior frame. The covariance is
/// factored in the cloud's coordinates, where it is well conditioned.
struct PlacePosteriorFrame {
  bool on_grid;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const auto chosen = w.on(w.chosen, run);
    if (!any(chosen)) return;
    const int d = w.shape.states;
    const Cloud<Real>& cloud = cloud_of(w, on_grid);
    const auto basis = [&](int i, int j) { return cloud.basis[run][i * d + j]; };
    const Real mass = w.partial_of(run)[0];
    w.fail(run, chosen && !(value(mass) > 0.0), Status::kNotPositiveDefinite);
    set(chosen, w.row_log_likelihood(run), log(mass) + w.peak(run) + cloud.log_scale(run));
    set(chosen, w.observing(run), 0.0);

    const Spread<Real> local(d, w.partial_of(run));
    Factor<Real> factor(d, local, Frame::kWhitened);
    if (!on_grid) note_sharpness(w, run, factor);
    Spread<Real> spread = local;
    for (int i = d - 1; i >= 0;
         --i) {  // Downwards, as row i of basis × factor replaces that of factor.
      spread.mean[i] = cloud.origin[run][i];
      spread.noise[i] = 0.0;
      for (int j = 0; j <= i; ++j) {
        spread.mean[i] += basis(i, j) * local.mean[j];
        Real entry = 0.0;
        for (int k = j; k <= i; ++k) entry += basis(i, k) * factor.lower[k][j];
        factor.lower[i][j] = entry;
      }
    }
    for (int i = 0; i < d; ++i) {
      for (int j = 0; j <= i; ++j) {
        spread.covariance[i][j] = 0.0;
        for (int k = 0; k <= j; ++k)
          spread.covariance[i][j] += factor.lower[i][k] * factor.lower[j][k];
      }
    }
    if (w.settings.frame == Frame::kAxes) {
      const auto indefinite = factor.indefinite;
      factor = Factor<Real>(d, spread, Frame::kAxes);
      factor.indefinite = indefinite;
      for (int i = 0; i < d; ++i) {
        for (int j = 0; j <= i; ++j) factor.inverse[i][j] = factor.inverse[i][i] * basis(i, j);
      }
    }
    keep_frame(w, run, spread, factor, local.mean);
    set(chosen, w.has_rule(run), !on_grid && w.settings.reuse_nodes ? 1.0 : 0.0);
  }

  /// Nodes lie about π / sqrt(N) apart, so a posterior of variance v aliases by exp(-2 N v).
  template <class Real, class Run>
  MOMENTA_INLINE static void note_sharpness(const Workspace<Real>& w, Run run,
                                            const Factor<Real>& local) {
    const double least = min(0.5, 1.5 / w.shape.order);
    ValueOf<Real> sharp = 0.0;
    for (int i = 0; i < w.shape.states; ++i) {
      // In the `axes` frame the prior's own correlations would look like sharpness.
      ValueOf<Real> variance = square(value(local.lower[i][i]));
      for (int j = 0; j < i && w.settings.frame == Frame::kAxes; ++j)
        variance += square(value(local.lower[i][j]));
      set(variance < least, sharp, 1.0);
    }
    w.sharp_rows(run) += where(w.on(w.chosen, run), sharp, 0.0);
  }
};

/// The moment reduction of the update. As the frame is triangular, only its last coordinate changes
/// along a row, and the others multiply in once a row.
struct SumPosteriorMoments {
  bool on_grid;

  template <class Real>
  using Polynomials = std::array<Real, 2 * kMaxOrder>;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    if (!any(w.on(w.chosen, run))) return;
    const int d = w.shape.states;
    constexpr int kWidth = (Run::kBlock + 1) / 2;  // Its recurrence needs three registers a point.
    const int degree = w.shape.degree();
    const Cloud<Real>& cloud = cloud_of(w, on_grid);
    const auto inverse = w.uniform[run] + w.shape.slots.inverse;
    const auto live = w.uniform[run] + w.shape.slots.live;
    const auto centred = [&](int axis, int j) {
      return cloud.coordinate[run][axis * cloud.capacity + j] -
             w.uniform[run][w.shape.slots.centre + axis];
    };
    const auto sums = start_results(w, run, slice, w.shape.moments);
    const Lattice lattice(d, cloud.count[run]);
    const int length = lattice.row_length();
    SmallVector<Polynomials<Real>> hermite;
    const ValueOf<Real> edge = d > 1 && on_grid ? window_edge(w, run) : kInfinity;
    const ValueOf<Real> slope = 1.0 / (kFade * edge);
    const auto taper = [&](const Real& z) {
      return min(ValueOf<Real>(1.0),
                 max(ValueOf<Real>(0.0), (1 + 1 / kFade) - abs(value(z)) * slope));
    };
    for (Walk at = Walk::rows(lattice, slice, w.slices); at.left() > 0; at.next()) {
      const auto leading = [&](int i, int axes) {
        Real z = 0.0;
        for (int k = 0; k < axes; ++k) z += inverse[i * d + k] * centred(k, at[k]);
        return z;
      };
      for (int i = at.moved(); i < d; ++i) {
        for (int n = 0; n <= degree; ++n) hermite[i][n] = 0.0;
        if (i + 1 < d)
          add<1, Real>(degree, value(live[i]), {leading(i, i + 1)}, {taper(leading(i, i + 1))},
                       hermite[i]);
      }
      const Real start = leading(d - 1, d - 1);
      for (int first = 0; first < length; first += kWidth) {
        std::array<Real, kWidth> z;
        std::array<Real, kWidth> weight;
        for (int j = 0; j < kWidth; ++j) {
          const bool inside = first + j < length;
          z[j] = start + inverse[d * d - 1] * centred(d - 1, inside ? first + j : first);
          weight[j] =
              inside ? cloud.weight[run][at.index() * length + first + j] * taper(z[j]) : Real(0.0);
        }
        add<kWidth>(degree, value(live[d - 1]), z, weight, hermite[d - 1]);
      }
      for (int k = 0; k < w.shape.moments; ++k) {
        const int* exponent = w.tables.exponents + k * d;
        Real product = hermite[0][exponent[0]];
        for (int i = 1; i < d; ++i) product *= hermite[i][exponent[i]];
        sums[k] += product;
      }
    }
    for (int k = 0; k < w.shape.moments; ++k) sums[k] = sums[k] * (1 / w.tables.factorials[k]);
  }

  /// Clipping a signed mixture leaves specks of mass far out. Left alone they would take over the
  /// highest moments and breed. So from this many deviations on, mass fades out over a further
  /// kFade of that. A Gaussian prior has no such specks, and keeps all that its grid reaches.
  template <class Real, class Run>
  MOMENTA_INLINE static ValueOf<Real> window_edge(const Workspace<Real>& w, Run run) {
    constexpr double kLeastEdge = 5.7;
    const double reach = w.settings.grid.reach;
    return where(w.is_gaussian(run) > 0.0, reach + 1, max(kLeastEdge, 0.7 * reach));
  }
  static constexpr double kFade = 0.25;

  /// sums[n] += Σ weight He_n(z), by He_(n+1) = z He_n - n variance He_(n-1).
  template <int Width, class Real>
  MOMENTA_INLINE static void add(int degree, ValueOf<Real> variance,
                                 const std::array<Real, Width>& z, std::array<Real, Width> height,
                                 Polynomials<Real>& sums) {
    std::array<Real, Width> lower = height;
    ValueOf<Real> lowering = 0.0;
    for (int n = 0; n <= degree; ++n, lowering += variance) {
      Real sum = sums[n];
      for (int j = 0; j < Width; ++j) {
        sum += height[j];
        const Real next = z[j] * height[j] - lowering * lower[j];
        lower[j] = height[j];
        height[j] = next;
      }
      sums[n] = sum;
    }
  }
};

}  // namespace momenta::detail
