// From a run's moments to the caller's arrays.
#pragma once

#include "kernels/law/law.hpp"
#include "kernels/predict/regression.hpp"
#include "kernels/rows/rows.hpp"

namespace momenta::detail {

struct StoreLaw {
  std::size_t index;
  double* laws;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Batch& batch, const Outcome<Real>& outcome,
                             const Law<Real>& law) const {
    each_row(run, batch, outcome, index, [&](int i, std::size_t at) {
      double* to = store_lane(run, i, law.mean, laws + at * law.shape.law_size());
      to = store_lane(run, i, law.covariance.entries, to);
      to = store_lane(run, i, law.factor.entries, to);
      store_lane(run, i, law.moments, to);
    });
  }
};

struct StoreRegression {
  std::size_t index;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Outcome<Real>& outcome,
                             const Regression<Real>& regression, const Law<Real>& law,
                             Batch& batch) const {
    each_row(run, batch, outcome, index, [&](int i, std::size_t at) {
      double* to = batch.regressions + at * law.shape.regression_size();
      for (const Field<Real>* field : {&regression.origin, &regression.basis.entries, &law.mean,
                                       &law.factor.entries, &regression.gain.entries})
        to = store_lane(run, i, *field, to);
    });
  }
};

struct StoreRow {
  std::size_t index;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Outcome<Real>& outcome, const Row<Real>& row,
                             const Law<Real>& law, Cell<Real>& log_likelihood, Batch& batch) const {
    StoreEvidence{index}(run, outcome, row, log_likelihood, batch);
    if (batch.means == nullptr && batch.covariances == nullptr) return;
    each_row(run, batch, outcome, index, [&](int i, std::size_t at) {
      const auto store = [&](const Field<Real>& field, double* rows) {
        if (rows != nullptr) store_lane(run, i, field, rows + at * field.size);
      };
      store(law.mean, batch.means);
      store(law.covariance.entries, batch.covariances);
    });
  }
};

}  // namespace momenta::detail
