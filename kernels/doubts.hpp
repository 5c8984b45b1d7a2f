// Signs that an update's result is not to be trusted. Each reads the prior from the workspace, so
// it comes before the posterior's frame replaces that.
#pragma once

#include "kernels/frame.hpp"

namespace momenta::detail {

/// A state that the others determined to within rounding was given no variance of its own. That
/// is harmless, until an observation takes away nearly all the rest.
template <class Real, class Run>
MOMENTA_INLINE void check_rounding(const Workspace<Real>& w, Run run,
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

/// Whether a posterior in z lies between two centres that are far apart, and is narrow enough to
/// see it. The wide part of a jump's law is a row of spikes, as its narrow part sets their width.
template <class Real, class Run, class Value>
MOMENTA_INLINE auto in_gap(const Workspace<Real>& w, Run run, Value mean, Value variance) {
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

/// Counts a posterior that is in a tail of the prior or, with one state, in a gap of its mixture.
template <class Real, class Run>
MOMENTA_INLINE void note_tail(const Workspace<Real>& w, Run run, const Spread<Real>& local) {
  auto doubtful = w.in_tail(run) > 0.0;
  if (w.shape.states == 1) {
    doubtful =
        doubtful || in_gap(w, run, w.grid_shift(run) + w.grid_shear(run) * value(local.mean[0]),
                           square(w.grid_shear(run)) * value(local.covariance[0][0]));
  }
  w.tail_rows(run) += flag(w.on(w.chosen, run) && doubtful);
}

/// Nodes lie about π / sqrt(N) apart, so a posterior of variance v aliases by exp(-2 N v).
template <class Real, class Run>
MOMENTA_INLINE void note_sharpness(const Workspace<Real>& w, Run run, const Factor<Real>& local) {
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

}  // namespace momenta::detail
