// Signs that an update's result is not to be trusted.
#pragma once

#include "kernels/update/grid.hpp"

namespace momenta::detail {

/// A state that the others determined to within rounding was given no variance of its own. That
/// is harmless, until an observation takes away nearly all the rest.
template <class Run, class Real>
MOMENTA_INLINE auto lost_to_rounding(Run run, const Law<Real>& prior,
                                     const Spread<Real>& posterior) {
  constexpr double kLeastShare = 1e-11;  // A hundred times what Spread calls noise.
  ValueOf<Real> lost = 0.0;
  for (int i = 1; i < axes(run, prior.shape.states); ++i) {
    const auto dependent = value(prior.factor(run, i, i)) == 0.0;
    const auto shrunk =
        value(posterior.covariance[i][i]) < kLeastShare * value(prior.covariance(run, i, i));
    set(dependent && shrunk, lost, 1.0);
  }
  return lost > 0.0;
}

/// Whether a posterior in z lies between two centres that are far apart, and is narrow enough to
/// see it. The wide part of a jump's law is a row of spikes, as its narrow part sets their width.
template <class Run, class Real, class Value>
MOMENTA_INLINE auto in_gap(Run run, const KernelDensity<Real>& density, Value mean,
                           Value variance) {
  constexpr double kEmptyGap = 8;    // In deviations of a kernel,
  constexpr double kVisibleGap = 4;  // and of one that is blurred by the posterior's width.
  Value below = -kInfinity;
  Value above = kInfinity;
  for (int q = 0; q < density.centres.side(); ++q) {
    const Value centre = value(density.centres.coordinate(run, 0, q));
    const auto used = density.centres.marginal(run, 0, q) > 0.0;
    set(used && centre <= mean, below, max(below, centre));
    set(used && centre > mean, above, min(above, centre));
  }
  const Value gap = above - below;
  return gap < kInfinity && square(gap / kEmptyGap) > density.variance(run) &&
         square(gap / kVisibleGap) > density.variance(run) + variance;
}

/// Whether a posterior lies where the prior's moments say little: in a tail or, with one state, in
/// a gap of its mixture. A Gaussian's tails are known, until rounding, which grows as the cube of
/// the distance, takes over.
template <class Run, class Real>
MOMENTA_INLINE auto in_tail(Run run, const KernelDensity<Real>& density, const Grid<Real>& grid,
                            const Survey<Real>& survey, const Spread<Real>& local) {
  using Value = ValueOf<Real>;
  constexpr double kDeepTail = -16;  // As for a Gaussian, more than five and a half deviations out.
  constexpr double kRoundedTail = -5e7;  // Ten thousand deviations.
  const Value limit = where(density.is_gaussian(run) > 0.0, kRoundedTail, kDeepTail);
  const auto far_out = survey.found[run][SurveyLayout(axes(run, grid.states())).peak_prior] < limit;
  if (axes(run, density.centres.states()) > 1) return far_out;
  const Value spacing = grid.shear(run, 0, 0);
  return far_out || in_gap(run, density, grid.shift[run][0] + spacing * value(local.mean[0]),
                           square(spacing) * value(local.covariance[0][0]));
}

/// Nodes lie about π / sqrt(N) apart, so a posterior of variance v aliases by exp(-2 N v).
template <class Real>
MOMENTA_INLINE auto too_sharp_for_nodes(const Shape& shape, Frame frame,
                                        const Factor<Real>& local) {
  const double least = min(0.5, 1.5 / shape.order);
  ValueOf<Real> sharp = 0.0;
  for (int i = 0; i < shape.states; ++i) {
    // In the `axes` frame the prior's own correlations would look like sharpness.
    ValueOf<Real> variance = square(value(local.lower[i][i]));
    for (int j = 0; j < i && frame == Frame::kAxes; ++j)
      variance += square(value(local.lower[i][j]));
    set(variance < least, sharp, 1.0);
  }
  return sharp > 0.0;
}

}  // namespace momenta::detail
