// Between the caller's arrays and the workspace.
#pragma once

#include "kernels/workspace.hpp"

namespace momenta::detail {

/// A kernel of its own: with dual numbers, the words that a thread clears are not those of its run.
struct ClearRuns {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    for (int k = 0; k < w.lasting_size; ++k) w.lasting[run][k] = 0.0;
  }
};

/// Loads the parameters, and gives each run a rule of one node, from which the initial law is
/// reached just as any prediction is. Lanes with no run are left as kNotRun.
struct StartRuns {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const Batch& batch = w.batch;
    const auto uniform = w.uniform[run];

    each_lane(run, [&](int i, std::size_t index) {
      lane(w.status(run), i) = static_cast<double>(Status::kOk);
      for (int k = 0; k < w.shape.parameters; ++k) {
        lane(value(uniform[w.shape.slots.parameters + k]), i) =
            batch.parameters[index * batch.parameter_stride + k];
      }
    });
    if constexpr (HasDerivatives<Real>) {
      for (int k = 0; k < batch.derivatives; ++k)
        uniform[w.shape.slots.parameters + batch.by[k]].slope[k] = 1.0;
    }
    uniform[0] = 1.0;
    uniform[w.shape.slots.time] = w.now(run) = w.settings.t0;
    const Programs& all = w.programs;
    for (const Program* program :
         {&all.initial.spread, &all.initial.moments, &all.transition.spread,
          &all.transition.moments, &all.step_control, &all.log_density}) {
      execute_uniform(program->per_run, uniform);
    }
    execute_uniform(all.initial.spread.per_step, uniform);
    for (int i = 0; i < w.shape.states; ++i) w.rule.count[run][i] = 1.0;
    w.rule.weight(run) = 1.0;
    w.lowest_order(run) = w.shape.order;
    w.chosen(run) = 1.0;
    w.row(run) = w.is_weak(run) = 0.0;
  }
};

/// Copies what a run carries between rows to the stash, or back.
struct Stash {
  bool restore;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    each_lane(run, [&](int i, std::size_t index) {
      for (int k = 0; k < w.lasting_size; ++k) {
        double& kept = w.batch.stash[k * w.batch.stash_stride + index];
        double& working = lane(w.lasting[run][k], i);
        (restore ? working : kept) = restore ? kept : working;
      }
    });
  }
};

/// Calls visit(lane, row of the batch) for each run that has this row and has not failed.
template <class Real, class Run, class Visit>
MOMENTA_INLINE void each_row(const Workspace<Real>& w, Run run, std::size_t row, Visit visit) {
  each_lane(run, [&](int i, std::size_t index) {
    if (row < w.batch.row_count[index] &&
        lane(w.status(run), i) == static_cast<double>(Status::kOk)) {
      visit(i, w.batch.first_row[index] + row);
    }
  });
}

struct LoadRow {
  std::size_t row;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    using Value = ValueOf<Real>;
    const Shape& shape = w.shape;
    const auto uniform = w.uniform[run];
    const Value before = w.now(run);
    for (int k = 0; k < shape.observations; ++k) uniform[shape.slots.observed + k] = kMissing;
    each_row(w, run, row, [&](int i, std::size_t at) {
      lane(w.now(run), i) = w.batch.times[at];
      for (int k = 0; k < shape.observations; ++k) {
        lane(value(uniform[shape.slots.observed + k]), i) =
            w.batch.observations[at * shape.observations + k];
      }
      for (int k = 0; k < shape.inputs; ++k) {
        lane(value(uniform[shape.slots.inputs + k]), i) = w.batch.inputs[at * shape.inputs + k];
      }
    });
    Value observing = 0.0;
    for (int k = 0; k < shape.observations; ++k) {
      const auto present = is_finite(uniform[shape.slots.observed + k]);
      uniform[shape.slots.present + k] = flag(present);
      set(!present, uniform[shape.slots.observed + k], 0.0);
      observing += flag(present);
    }
    w.observing(run) = observing;
    w.row(run) = static_cast<double>(row);
    w.remaining(run) = w.gap(run) = w.now(run) - before;
    w.row_log_likelihood(run) = 0.0;
  }
};

template <class Array>
MOMENTA_INLINE double* copy_lane(Array array, int count, int i, double* to) {
  for (int k = 0; k < count; ++k) to[k] = lane(value(array[k]), i);
  return to + count;
}

struct StoreLaw {
  std::size_t row;
  double* laws;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const int d = w.shape.states;
    each_row(w, run, row, [&](int i, std::size_t at) {
      double* to = copy_lane(w.mean[run], d, i, laws + at * w.shape.law_size());
      to = copy_lane(w.covariance[run], d * d, i, to);
      to = copy_lane(w.factor[run], d * d, i, to);
      copy_lane(w.moments[run], w.shape.moments, i, to);
    });
  }
};

struct StoreRow {
  std::size_t row;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const Batch& batch = w.batch;
    const int d = w.shape.states;
    w.log_likelihood(run) += w.row_log_likelihood(run);
    if (batch.means == nullptr && batch.covariances == nullptr && batch.log_likelihoods == nullptr)
      return;
    each_row(w, run, row, [&](int i, std::size_t at) {
      if (batch.means != nullptr) copy_lane(w.mean[run], d, i, batch.means + at * d);
      if (batch.covariances != nullptr)
        copy_lane(w.covariance[run], d * d, i, batch.covariances + at * d * d);
      if (batch.log_likelihoods != nullptr)
        copy_lane(w.row_log_likelihood[run], 1, i, batch.log_likelihoods + at);
    });
  }
};

struct StoreRule {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const int d = w.shape.states;
    each_lane(run, [&](int i, std::size_t index) {
      double* to = copy_lane(w.order[run], 1, i, w.batch.rules + index * w.shape.rule_size());
      to = copy_lane(w.kernel_variance[run], 1, i, to);
      to = copy_lane(w.rule.origin[run], d, i, to);
      to = copy_lane(w.rule.basis[run], d * d, i, to);
      to = copy_lane(w.rule.coordinate[run], d * w.shape.basis, i, to);
      copy_lane(w.rule.weight[run], w.shape.nodes, i, to);
    });
  }
};

struct StoreSummary {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    each_lane(run, [&](int i, std::size_t index) {
      double* summary = w.batch.summaries + index * kSummarySize;
      summary[kStatus] = lane(w.status(run), i);
      summary[kFailedAt] = lane(w.failed_at(run), i);
      summary[kLowestOrder] = lane(w.lowest_order(run), i);
      summary[kSharpRows] = lane(w.sharp_rows(run), i);
      summary[kTailRows] = lane(w.tail_rows(run), i);
      summary[kLogLikelihood] = lane(value(w.log_likelihood(run)), i);
      if constexpr (HasDerivatives<Real>) {
        for (int k = 0; k < kDerivatives<Real>; ++k)
          summary[kSlopes + k] = lane(w.log_likelihood(run).slope[k], i);
      }
    });
  }
};

}  // namespace momenta::detail
