// Algorithm 2 for a batch of runs. It knows no back end: runs/queue.hpp says what one provides.
#pragma once

#include <cstddef>

#include "kernels/runs/queue.hpp"
#include "kernels/workspace.hpp"

namespace momenta::detail {

/// `rows` is the length of the longest run.
template <class Real>
void filter_rows(auto& queue, Workspace<Real>& w, Batch batch, std::size_t rows) {
  queue.each(Clear{}, w.carried);
  queue.each(StartRuns{w.law.shape.order}, batch, w.row, w.machine, w.outcome);
  for (const Code& code : w.prologues) {
    if (code.size > 0) queue.each(RunPrologue{}, code, w.machine);
  }
  if (batch.resume) {
    queue.each(Stash{.restore = true}, batch, w.carried);
  } else {
    w.predictor.start(queue, w.row, w.law, w.rule);
  }

  for (std::size_t k = 0; k < rows; ++k) {
    const auto store_law = [&](double* laws) {
      if (laws != nullptr) queue.each(StoreLaw{k, laws}, batch, w.outcome, w.law);
    };
    queue.each(LoadRow{k}, batch, w.row, w.machine, w.outcome);
    w.regressor.begin_row(queue, w.law);
    w.predictor.predict(queue, w.quadrature, w.row, w.law, w.rule,
                        [&](const auto& moved, bool is_first) {
                          w.regressor.follow_step(queue, moved, is_first, w.rule.cloud, w.law);
                        });
    if (batch.regressions != nullptr)
      queue.each(StoreRegression{k}, w.outcome, w.regressor.result(), w.law, batch);
    store_law(batch.predicted_laws);
    w.updater.update(queue, w.quadrature, w.row, w.law, w.rule);
    store_law(batch.laws);
    queue.each(StoreRow{k}, w.outcome, w.row, w.law, w.log_likelihood, batch);
    queue.executor.report(1);
  }

  if (batch.stash != nullptr) queue.each(Stash{.restore = false}, batch, w.carried);
  queue.each(StoreSummary{}, w.outcome, w.log_likelihood, batch);
}

}  // namespace momenta::detail
