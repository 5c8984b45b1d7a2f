// Between the caller's arrays and a run's own.
#pragma once

#include "kernels/program/machine.hpp"
#include "kernels/rows/batch.hpp"
#include "kernels/runs/row.hpp"

namespace momenta::detail {

struct StartRuns {
  int order = kNoRepair;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Batch& batch, Row<Real>& row, Machine<Real>& machine,
                             Outcome<Real>& outcome, Cell<Real>& log_likelihood) const {
    outcome.start(run, order);
    log_likelihood(run) = 0.0;
    row.time(run) = batch.starts[0];
    each_lane(run, [&](int i, std::size_t index) { lane(row.time(run), i) = batch.starts[index]; });
    machine.start(run, batch.parameters, batch.parameter_stride);
    const Layout& layout = machine.layout;
    for (int k = 0; k < layout.initial_inputs; ++k) {
      each_lane(run, [&](int i, std::size_t index) {
        lane(value(machine.uniform[run][layout.slots.inputs + k]), i) =
            batch.first_input(index, k, layout.inputs);
      });
    }
    if constexpr (HasDerivatives<Real>) {
      const auto parameters = machine.uniform[run] + layout.slots.parameters;
      each_lane(run, [&](int i, std::size_t index) {
        for (int k = 0; k < batch.derivatives; ++k) {
          const int by = batch.by_each != nullptr ? batch.by_each[index] : batch.by[k];
          lane(parameters[by].slope[k], i) = 1;
        }
      });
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

/// Puts each run where an earlier call left it.
struct Resume {
  template <class Run, class Value>
  MOMENTA_HD void operator()(Run run, const Batch& batch, Field<Value>& carried) const {
    each_lane(run, [&](int i, std::size_t index) {
      load_lane(run, i, batch.resumed + index * carried.size, carried);
    });
  }
};

struct StoreCarried {
  template <class Run, class Value>
  MOMENTA_HD void operator()(Run run, const Field<Value>& carried, Batch& batch) const {
    each_lane(run, [&](int i, std::size_t index) {
      store_lane(run, i, carried, batch.carried + index * carried.size);
    });
  }
};

/// Calls visit(lane, row of the outputs) for each run that has this row and has not failed. With
/// Batch::first_row, it is the row of the data.
template <class Run, class Real, class Visit>
MOMENTA_INLINE void each_row(Run run, const Batch& batch, const Outcome<Real>& outcome,
                             std::size_t row, Visit visit,
                             const std::size_t* Batch::*first = &Batch::first_output) {
  each_lane(run, [&](int i, std::size_t index) {
    if (row < batch.row_count[index] &&
        lane(outcome.status(run), i) == static_cast<double>(Status::kOk)) {
      visit(i, (batch.*first)[index] + row);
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
    const auto load = [&](int i, std::size_t at) {
      lane(row.time(run), i) = batch.times[at];
      for (int k = 0; k < layout.observations; ++k)
        lane(value(observed[k]), i) = batch.observations[at * layout.observations + k];
      for (int k = 0; k < layout.inputs; ++k)
        lane(value(inputs[k]), i) = batch.inputs[at * layout.inputs + k];
    };
    each_row(run, batch, outcome, index, load, &Batch::first_row);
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

/// Adds the row's evidence to the run's.
struct StoreEvidence {
  std::size_t index;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Outcome<Real>& outcome, const Row<Real>& row,
                             Cell<Real>& log_likelihood, Batch& batch) const {
    log_likelihood(run) += row.log_evidence(run);
    if (batch.log_likelihoods == nullptr) return;
    each_row(run, batch, outcome, index, [&](int i, std::size_t at) {
      batch.log_likelihoods[at] = lane(value(row.log_evidence(run)), i);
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

/// The last stage of a filter, whose workspace has these members.
struct EndRuns {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    if (w.batch.carried != nullptr) group.each(StoreCarried{}, w.carried, w.batch);
    group.each(StoreSummary{}, w.outcome, w.log_likelihood, w.batch);
  }
};

}  // namespace momenta::detail
