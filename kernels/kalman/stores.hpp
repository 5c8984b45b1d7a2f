// From a factored law to the caller's arrays.
#pragma once

#include "kernels/kalman/transition.hpp"

namespace momenta::detail {

/// Stores the law of the first so many states.
struct StoreFactoredLaw {
  std::size_t index;
  int states;
  double* laws;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Batch& batch, const Outcome<Real>& outcome,
                             const FactoredLaw<Real>& law) const {
    each_row(run, batch, outcome, index, [&](int i, std::size_t at) {
      double* to = laws + at * factored_size(states);
      law.each_stored(law, run, states, [&](const Real& entry) { *to++ = lane(value(entry), i); });
    });
  }
};

/// Stores m and P = (L D) Lᵀ.
struct StoreMeanAndCovariance {
  std::size_t index;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Outcome<Real>& outcome, const FactoredLaw<Real>& law,
                             WeightedColumns<Real>& scratch, Batch& batch) const {
    const int d = scratch.entries.columns;
    const Turns<Real> turns(run, d);
    Table<Real>& scaled = scratch.entries;
    Table<Real>& product = scratch.matrix;
    if (batch.covariances != nullptr) {
      for (int turn = 0; turn < turns.count(); ++turn) {
        for (int k = 0; k < d; ++k) {
          scaled(run, turn, k) =
              law.variances[run][k] * turns.take(turn, [&](int i) { return law.lower(run, i, k); });
        }
      }
      multiply_in_blocks<Real>(
          turns.count(), d, [&](int turn) MOMENTA_LAMBDA { return scaled.row(run, turn); },
          [&](int j) MOMENTA_LAMBDA { return law.lower.row(run, j); }, 1,
          [&](int j) MOMENTA_LAMBDA {
            return std::array{0, std::min(j + 4, d), turns.turn_of(j)};
          },
          [&](int turn, int j, const Real& sum) MOMENTA_LAMBDA { product(run, turn, j) = sum; });
    }
    each_row(run, batch, outcome, index, [&](int own, std::size_t at) {
      for (int k = 0; k < d && batch.means != nullptr; ++k)
        batch.means[at * d + k] = lane(law.mean[run][k], own);
      if (batch.covariances == nullptr) return;
      double* to = batch.covariances + at * d * d;
      for (int turn = 0; turn < turns.count(); ++turn) {
        const int i = static_cast<int>(lane(turns.item(turn), own));
        for (int j = 0; j <= i && i < d; ++j)
          to[i * d + j] = to[j * d + i] = lane(product(run, turn, j), own);
      }
    });
  }
};

}  // namespace momenta::detail
