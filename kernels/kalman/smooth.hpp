// The smoother of a linear model.
//
// Write each row's filtered law as x = m + L z, with z ~ N(0, D). The forward pass filters the last
// row's z beside the state, which leaves z_before = c + G z + noise in the joint law's lower rows.
// The way back applies those as transitions. Unlike Rauch, Tung and Striebel's gain, G needs no
// inverse of a covariance, and in units of D it is a contraction, so rounding does not grow.
#pragma once

#include "kernels/kalman/predict.hpp"

namespace momenta::detail {

/// Makes the joint law's second half the z of its first.
struct MarkRow {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, FactoredLaw<Real>& joint) const {
    const int d = joint.size() / 2;
    joint.clear(run, ValueOf<Real>(1.0) > 0.0, d);
    for (int i = 0; i < d; ++i) joint.lower(run, d + i, i) = 1.0;
  }
};

/// From the smoothed law of a row's z, makes that of its state, and then that of the z before.
struct StepBack {
  std::size_t index;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Batch& batch, const Outcome<Real>& outcome,
                             FactoredLaw<Real>& joint, Transition<Real>& step,
                             WeightedColumns<Real>& columns, FactoredLaw<Real>& z,
                             FactoredLaw<Real>& state) const {
    const int d = z.size();
    each_row(run, batch, outcome, index, [&](int i, std::size_t at) {
      const double* from = batch.regressions + at * factored_size(2 * d);
      joint.each_stored(joint, run, 2 * d, [&](Real& entry) { lane(value(entry), i) = *from++; });
    });
    const auto chosen = have_row(run, batch, outcome, index);
    const auto is_last = !have_row(run, batch, outcome, index + 1);
    z.clear(run, is_last);
    for (int i = 0; i < d; ++i) {
      set(is_last, z.variances[run][i], joint.variances[run][i]);
      state.mean[run][i] = z.mean[run][i];
      state.variances[run][i] = z.variances[run][i];
      for (int j = 0; j < d; ++j) state.lower(run, i, j) = z.lower(run, i, j);
    }
    apply(run, chosen, half_of(run, joint, 0, step), columns, state);
    apply(run, chosen, half_of(run, joint, d, step), columns, z);
  }

  /// The half of the joint law that starts at `first`, as a function of z.
  template <class Run, class Real>
  MOMENTA_INLINE static const Transition<Real>& half_of(Run run, const FactoredLaw<Real>& joint,
                                                        int first, Transition<Real>& step) {
    const int d = step.noise.size();
    for (int i = 0; i < d; ++i) {
      step.noise.mean[run][i] = joint.mean[run][first + i];
      step.noise.variances[run][i] = first > 0 ? joint.variances[run][d + i] : Real(0.0);
      for (int j = 0; j < d; ++j) {
        step.matrix(run, i, j) = joint.lower(run, first + i, j);
        step.noise.lower(run, i, j) = joint.lower(run, d + i, d + j);
      }
    }
    return step;
  }
};

}  // namespace momenta::detail
