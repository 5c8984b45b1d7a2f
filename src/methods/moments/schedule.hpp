// Algorithm 2, the moment filter, as stages over a batch of runs. Either executor runs this.
#pragma once

#include "kernels/moments/prediction_stages.hpp"
#include "src/methods/moments/quadrature_schedule.hpp"
#include "src/methods/moments/update_schedule.hpp"

namespace momenta::detail {

/// From a rule for one law to the next law: its mean and covariance first, and then its moments in
/// the frame that those give.
MOMENTA_SCHEDULE void sum_next_law(auto& executor, auto& w, const Advance& programs) {
  sum_over_nodes(executor, w, programs.spread);
  executor.map(w.moving, Only{PlacePredictedFrame{w.settings.frame}}, w.moving, programs, w.totals,
               w.law, w.rule, w.predicted_frame, w.machine, w.outcome);
  sum_over_nodes(executor, w, programs.moments);
}

MOMENTA_SCHEDULE void begin_runs(auto& executor, auto& w) {
  executor.map(BeginRuns{}, w);
  if (w.batch.resumed != nullptr) return;
  executor.compact(w.moving);
  sum_next_law(executor, w, w.model.initial);
  executor.map(Only<KeepMoments>{}, w.moving, w.totals, w.law, w.outcome);
}

MOMENTA_SCHEDULE void begin_row(auto& executor, auto& w, std::size_t k) {
  executor.map(BeginRow{k}, w);
  executor.compact(w.observing, w.moving, w.stale);
}

/// One substep, for the runs that have one left: m_n = Σ_q w_q E[X^n | λ_q].
MOMENTA_SCHEDULE void predict(auto& executor, auto& w, int substep) {
  quadrature(executor, w);
  executor.map(w.moving, BeginSubstep{substep}, w);
  sum_next_law(executor, w, w.model.transition);
  executor.map(EndSubstep{substep}, w);
  executor.compact(w.moving, w.stale);
}

/// h = Σ_q w_q p(y | λ_q), m_n = Σ_q w_q λ_q^n p(y | λ_q) / h, and log h joins the log-likelihood.
MOMENTA_SCHEDULE void update(auto& executor, auto& w, std::size_t k) {
  quadrature(executor, w);
  executor.map(BeginUpdate{k}, w);
  if (executor.any(w.observing)) condition(executor, w);
  executor.map(EndRow{k}, w);
}

/// `rows` is the length of the longest run.
void moment_filter(auto& executor, auto& w, std::size_t rows) {
  begin_runs(executor, w);
  for (std::size_t k = 0; k < rows; ++k) {
    begin_row(executor, w, k);
    for (int substep = 1; executor.any(w.moving); ++substep) predict(executor, w, substep);
    update(executor, w, k);
    executor.report(1);
  }
  executor.map(EndRuns{}, w);
}

}  // namespace momenta::detail
