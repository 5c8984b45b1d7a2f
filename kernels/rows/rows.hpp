// Between the caller's arrays and a run's own.
#pragma once

#include "kernels/law/law.hpp"
#include "kernels/predict/regression.hpp"
#include "kernels/program/machine.hpp"
#include "kernels/rows/batch.hpp"
#include "kernels/runs/row.hpp"

namespace momenta::detail {

struct StartRuns {
  int order;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Batch& batch, Row<Real>& row, Machine<Real>& machine,
                             Outcome<Real>& outcome) const {
    outcome.start(run, order);
    row.time(run) = batch.starts[0];
    each_lane(run, [&](int i, std::size_t index) { lane(row.time(run), i) = batch.starts[index]; });
    machine.start(run, batch.parameters, batch.parameter_stride);
    if constexpr (HasDerivatives<Real>) {
      for (int k = 0; k < batch.derivatives; ++k)
        machine.uniform[run][machine.layout.slots.parameters + batch.by[k]].slope[k] = 1.0;
    }
  }
};

/// Works out what depends on the parameters alone.
struct RunPrologue {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Code& per_run, Machine<Real>& machine) const {
    machine.prepare(run, per_run);
  }
};

/// Copies what a run carries between rows to the batch's stash, or back.
struct Stash {
  bool restore;

  template <class Run, class Value>
  MOMENTA_HD void operator()(Run run, Batch& batch, Field<Value>& words) const {
    each_lane(run, [&](int i, std::size_t index) {
      for (int k = 0; k < words.size; ++k) {
        double& kept = batch.stash[k * batch.stash_stride + index];
        double& working = lane(words[run][k], i);
        (restore ? working : kept) = restore ? kept : working;
      }
    });
  }
};

/// Calls visit(lane, row of the batch) for each run that has this row and has not failed.
template <class Run, class Real, class Visit>
MOMENTA_INLINE void each_row(Run run, const Batch& batch, const Outcome<Real>& outcome,
                             std::size_t row, Visit visit) {
  each_lane(run, [&](int i, std::size_t index) {
    if (row < batch.row_count[index] &&
        lane(outcome.status(run), i) == static_cast<double>(Status::kOk)) {
      visit(i, batch.first_row[index] + row);
    }
  });
}

struct LoadRow {
  std::size_t index;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Batch& batch, Row<Real>& row, Machine<Real>& machine,
                             Outcome<Real>& outcome) const {
    using Value = ValueOf<Real>;
    const Layout& layout = machine.layout;
    const auto observed = machine.uniform[run] + layout.slots.observed;
    const auto inputs = machine.uniform[run] + layout.slots.inputs;
    const Value before = row.time(run);
    for (int k = 0; k < layout.observations; ++k) observed[k] = kMissing;
    each_row(run, batch, outcome, index, [&](int i, std::size_t at) {
      lane(row.time(run), i) = batch.times[at];
      for (int k = 0; k < layout.observations; ++k)
        lane(value(observed[k]), i) = batch.observations[at * layout.observations + k];
      for (int k = 0; k < layout.inputs; ++k)
        lane(value(inputs[k]), i) = batch.inputs[at * layout.inputs + k];
    });
    Value observing = 0.0;
    for (int k = 0; k < layout.observations; ++k) {
      const auto present = is_finite(observed[k]);
      machine.uniform[run][layout.slots.present + k] = flag(present);
      set(!present, observed[k], 0.0);
      observing += flag(present);
    }
    row.observing(run) = observing;
    row.remaining(run) = row.gap(run) = row.time(run) - before;
    row.log_evidence(run) = 0.0;
    outcome.row(run) = static_cast<double>(index);
  }
};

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
    log_likelihood(run) += row.log_evidence(run);
    if (batch.means == nullptr && batch.covariances == nullptr && batch.log_likelihoods == nullptr)
      return;
    each_row(run, batch, outcome, index, [&](int i, std::size_t at) {
      const auto store = [&](const Field<Real>& field, double* rows) {
        if (rows != nullptr) store_lane(run, i, field, rows + at * field.size);
      };
      store(law.mean, batch.means);
      store(law.covariance.entries, batch.covariances);
      store(row.log_evidence.entries, batch.log_likelihoods);
    });
  }
};

struct StoreSummary {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Outcome<Real>& outcome,
                             const Cell<Real>& log_likelihood, Batch& batch) const {
    each_lane(run, [&](int i, std::size_t index) {
      double* summary = batch.summaries + index * kSummarySize;
      summary[kStatus] = lane(outcome.status(run), i);
      summary[kFailedAt] = lane(outcome.failed_at(run), i);
      summary[kLowestOrder] = lane(outcome.lowest_order(run), i);
      summary[kSharpRows] = lane(outcome.sharp_rows(run), i);
      summary[kTailRows] = lane(outcome.tail_rows(run), i);
      summary[kMostPieces] = 1;
      summary[kLogLikelihood] = lane(value(log_likelihood(run)), i);
      if constexpr (HasDerivatives<Real>) {
        for (int k = 0; k < kDerivatives<Real>; ++k)
          summary[kSlopes + k] = lane(log_likelihood(run).slope[k], i);
      }
    });
  }
};

}  // namespace momenta::detail
