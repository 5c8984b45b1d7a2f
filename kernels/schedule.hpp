// Algorithm 2 for a few runs. It knows no back end: runs/queue.hpp says what one provides.
#pragma once

#include <cstddef>

#include "kernels/runs/queue.hpp"
#include "kernels/workspace.hpp"

namespace momenta::detail {

/// A place at which the schedule can be left and taken up again.
struct Turn {
  static constexpr int kStart = -1;
  static constexpr int kFinished = -2;
  std::size_t row = 0;
  int substep = kStart;  ///< 0 before the row is loaded.
};

/// What the runs carry must have been cleared.
template <class Real>
MOMENTA_HD void start_runs(auto& queue, Workspace<Real>& w, Batch& batch) {
  queue.each(StartRuns{w.law.shape.order}, batch, w.row, w.machine, w.outcome, w.log_likelihood);
  for (const Code& code : w.prologues) {
    if (code.size > 0) queue.each(RunPrologue{}, code, w.machine);
  }
  if (batch.resumed != nullptr) {
    queue.each(Resume{}, batch, w.carried);
  } else {
    w.predictor.start(queue, w.row, w.law, w.rule);
  }
}

/// Does a turn's work, and returns the next. `rows` is the length of the longest run.
template <class Real>
MOMENTA_HD Turn take_turn(auto& queue, Workspace<Real>& w, Batch& batch, std::size_t rows,
                          Turn turn) {
  const std::size_t k = turn.row;
  if (turn.substep == Turn::kStart) {
    start_runs(queue, w, batch);
    return {0, 0};
  }
  if (k == rows) {
    if (batch.carried != nullptr) queue.each(StoreCarried{}, w.carried, batch);
    queue.each(StoreSummary{}, w.outcome, w.log_likelihood, batch);
    return {k, Turn::kFinished};
  }
  if (turn.substep == 0) {
    queue.each(LoadRow{k}, batch, w.row, w.machine, w.outcome);
    w.regressor.begin_row(queue, w.law);
    return {k, 1};
  }
  if (w.predictor.step(queue, turn.substep, w.quadrature, w.row, w.law, w.rule)) {
    w.regressor.follow_step(queue, w.predictor.moving(), turn.substep == 1, w.rule.cloud, w.law);
    return {k, turn.substep + 1};
  }

  if (batch.regressions != nullptr)
    queue.each(StoreRegression{k}, w.outcome, w.regressor.result(), w.law, batch);
  if (batch.predicted_laws != nullptr)
    queue.each(StoreLaw{k, batch.predicted_laws}, batch, w.outcome, w.law);
  w.updater.update(queue, w.quadrature, w.row, w.law, w.rule);
  if (batch.laws != nullptr) queue.each(StoreLaw{k, batch.laws}, batch, w.outcome, w.law);
  queue.each(StoreRow{k}, w.outcome, w.row, w.law, w.log_likelihood, batch);
  return {k + 1, 0};
}

}  // namespace momenta::detail
