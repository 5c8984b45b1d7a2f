// A law of the state, as the filter carries it.
#pragma once

#include "kernels/law/shape.hpp"
#include "kernels/runs/outcome.hpp"
#include "kernels/runs/reduction.hpp"

namespace momenta::detail {

/// The law of mean + factor z, where z has the Hermite moments E[He_n(z)] = n! moments[n]. An axis
/// with no variance has a zero column in the factor, and a standard normal z.
template <class Real>
struct Law {
  Shape shape;
  Field<Real> mean;
  Table<Real> covariance;
  Table<Real> factor;  ///< Lower triangular.
  Field<Real> moments;
  Field<ValueOf<Real>> decay;  ///< Of each state's variance, as note_decay() keeps it.

  Law(Arena& arena, const Shape& sizes)
      : shape(sizes),
        mean(arena.field<Real>(sizes.states)),
        covariance(arena.table<Real>(sizes.states, sizes.states)),
        factor(arena.table<Real>(sizes.states, sizes.states)),
        moments(arena.field<Real>(sizes.moments)),
        decay(arena.field<ValueOf<Real>>(sizes.states)) {}
};

/// Makes a reduction's sums, divided by the first, the law's moments.
struct KeepMoments {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, const Totals<Real>& totals,
                             Law<Real>& law, Outcome<Real>& outcome) const {
    const auto chosen = selection(run);
    if (!any(chosen)) return;
    const auto sums = totals[run];
    const auto moments = law.moments[run];
    const Real share = 1.0 / Real(sums[0]);
    ValueOf<Real> size = 0.0;
    for (int k = 0; k < law.shape.moments; ++k) {
      set(chosen, moments[k], sums[k] * share);
      size += value(sums[k]);
    }
    outcome.fail(run, chosen && !is_finite(size), Status::kDynamicsNotFinite);
  }
};

}  // namespace momenta::detail
