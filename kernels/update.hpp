// Bayes' rule on weighted points, be they a rule's nodes or a grid.
#pragma once

#include "kernels/doubts.hpp"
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
      note_tail(w, run, local);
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
};

}  // namespace momenta::detail
