// Bayes' rule on weighted points, be they a rule's nodes or a grid.
#pragma once

#include "kernels/frame.hpp"
#include "kernels/sweep.hpp"

namespace momenta::detail {

/// Multiplies the likelihood into the weights, which on a grid were logarithms until now, and sums
/// what a Spread needs, in the cloud's coordinates.
struct Reweigh {
  bool on_grid;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    const auto chosen = w.on(w.chosen, run);
    if (!any(chosen)) return;
    const int d = w.shape.states;
    const Cloud<Real>& cloud = w.cloud(on_grid);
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
    const Cloud<Real>& cloud = w.cloud(on_grid);
    const auto basis = [&](int i, int j) { return cloud.basis[run][i * d + j]; };
    const Real mass = w.partial_of(run)[0];
    w.fail(run, chosen && !(value(mass) > 0.0), Status::kNotPositiveDefinite);
    set(chosen, w.row_log_likelihood(run), log(mass) + w.peak(run) + cloud.log_scale(run));
    set(chosen, w.observing(run), 0.0);

    const Spread<Real> local(d, w.partial_of(run));
    Factor<Real> factor(d, local, Frame::kWhitened);
    if (on_grid) {
      note_doubt(w, run, local);
    } else {
      note_sharpness(w, run, factor);
    }
    Spread<Real> spread = local;
    // Downwards, as row i of basis × factor replaces that of factor.
    for (int i = d - 1; i >= 0; --i) {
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
    if (on_grid) check_rounding(w, run, spread);
    keep_frame(w, run, spread, factor, local.mean);
    set(chosen, w.has_rule(run), !on_grid && w.settings.reuse_nodes ? 1.0 : 0.0);
  }

  /// A state that the others determined to within rounding was given no variance of its own. That
  /// is harmless, until an observation takes away nearly all the rest.
  template <class Real, class Run>
  MOMENTA_INLINE static void check_rounding(const Workspace<Real>& w, Run run,
                                            const Spread<Real>& posterior) {
    constexpr double kLeastShare = 1e-11;  // A hundred times what Spread calls noise.
    const int d = w.shape.states;
    for (int i = 1; i < d; ++i) {
      const auto dependent = value(w.factor[run][i * d + i]) == 0.0;
      const auto shrunk =
          value(posterior.covariance[i][i]) < kLeastShare * value(w.covariance[run][i * d + i]);
      w.fail(run, w.on(w.chosen, run) && dependent && shrunk, Status::kIllConditioned);
    }
  }

  /// Counts a posterior that is in a tail of the prior or, with one state, in a gap of its mixture.
  template <class Real, class Run>
  MOMENTA_INLINE static void note_doubt(const Workspace<Real>& w, Run run,
                                        const Spread<Real>& local) {
    auto doubtful = w.in_tail(run) > 0.0;
    if (w.shape.states == 1) {
      doubtful =
          doubtful || in_gap(w, run, w.grid_shift(run) + w.grid_shear(run) * value(local.mean[0]),
                             square(w.grid_shear(run)) * value(local.covariance[0][0]));
    }
    w.tail_rows(run) += flag(w.on(w.chosen, run) && doubtful);
  }

  /// Whether a posterior in z lies between two centres that are far apart, and is narrow enough to
  /// see it. The wide part of a jump's law is a row of spikes, as its narrow part sets their width.
  template <class Real, class Run, class Value>
  MOMENTA_INLINE static auto in_gap(const Workspace<Real>& w, Run run, Value mean, Value variance) {
    constexpr double kEmptyGap = 8;    // In deviations of a kernel,
    constexpr double kVisibleGap = 4;  // and of one that is blurred by the posterior's width.
    Value below = -kInfinity;
    Value above = kInfinity;
    for (int q = 0; q < w.shape.basis; ++q) {
      const Value centre = value(w.full_coordinate[run][q]);
      set(w.marginal[run][q] > 0.0 && centre <= mean, below, max(below, centre));
      set(w.marginal[run][q] > 0.0 && centre > mean, above, min(above, centre));
    }
    const Value gap = above - below;
    return gap < kInfinity && square(gap / kEmptyGap) > w.kernel_variance(run) &&
           square(gap / kVisibleGap) > w.kernel_variance(run) + variance;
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

}  // namespace momenta::detail
