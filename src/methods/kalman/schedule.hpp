// The Kalman filter and its smoother, as stages over a batch. Either executor runs this.
#pragma once

#include "kernels/kalman/smooth.hpp"
#include "kernels/kalman/stores.hpp"
#include "kernels/kalman/update.hpp"

namespace momenta::detail {

template <class Real>
struct KalmanWorkspace {
  // What a run carries from row to row,
  FactoredLaw<Real> law;  ///< A smoother's has as many states again.
  Row<Real> row;
  Field<ValueOf<Real>> carried;  ///< and all of that as one array.
  Outcome<Real> outcome;
  Cell<Real> log_likelihood;

  Machine<Real> machine;
  KnownTransition<Real> known;
  Field<ValueOf<Real>> present;  ///< The components for which the sensors are known.
  Transition<Real> other;        ///< An `after`, or a step back.
  WeightedColumns<Real> columns;
  Gains<Real> gains;
  FactoredLaw<Real> latent, smoothed;

  /// The arena must be a new one.
  KalmanWorkspace(Arena& arena, const LinearModel& model, bool smooths)
      : law(arena, model.layout.states * (smooths ? 2 : 1)),
        row(arena),
        carried(arena.so_far<ValueOf<Real>>()),
        outcome(arena),
        log_likelihood(arena.cell<Real>()),
        machine(arena, model.layout),
        known(arena, model),
        present(arena.field<ValueOf<Real>>(model.layout.observations)),
        other(arena, model.layout.states),
        columns(arena, law.size(), model.layout.states),
        gains(arena, law.size()),
        latent(arena, smooths ? model.layout.states : 0),
        smoothed(arena, latent.size()) {}
};

template <class Real>
void store_kalman_row(auto& executor, std::size_t k, const FactoredLaw<Real>& law,
                      KalmanWorkspace<Real>& w, Batch& batch) {
  if constexpr (!HasDerivatives<Real>) {
    if (batch.means != nullptr || batch.covariances != nullptr)
      executor.for_each(StoreMeanAndCovariance{k}, w.outcome, law, w.columns, batch);
    if (batch.laws != nullptr)
      executor.for_each(StoreFactoredLaw{k, w.other.noise.size(), batch.laws}, batch, w.outcome,
                        law);
  }
}

/// `rows` is the length of the longest run. It smooths if the batch has room for regressions.
template <class Real>
void run_kalman(auto& executor, const LinearModel& model, KalmanWorkspace<Real>& w, Batch batch,
                std::size_t rows) {
  const int d = model.layout.states;
  const bool smooths = batch.regressions != nullptr;
  const auto store_law = [&](std::size_t k, int states, double* laws) {
    if (laws != nullptr)
      executor.for_each(StoreFactoredLaw{k, states, laws}, batch, w.outcome, w.law);
  };

  executor.for_each(StartRuns{}, batch, w.row, w.machine, w.outcome, w.log_likelihood);
  executor.for_each(BeginLinearRuns{}, model, w.machine, w.known, w.present, w.other, w.law);
  if (batch.resumed != nullptr) {
    executor.for_each(Resume{}, batch, w.carried);
  } else {
    executor.for_each(PlaceInitialLaw{}, model, w.row, w.machine, w.other.noise, w.law, w.outcome);
  }

  for (std::size_t k = 0; k < rows; ++k) {
    executor.for_each(LoadRow{k}, batch, w.row, w.machine, w.outcome);
    executor.for_each(PredictLinear{}, model, w.row, w.machine, w.known, w.columns, w.law,
                      w.outcome);
    store_law(k, d, batch.predicted_laws);
    executor.for_each(UpdateLinear{}, model, w.row, w.machine, w.present, w.gains, w.law,
                      w.outcome);
    executor.for_each(StoreEvidence{k}, w.outcome, w.row, w.log_likelihood, batch);
    if (smooths) {
      store_law(k, 2 * d, batch.regressions);
      executor.for_each(MarkRow{}, w.law);
    } else {
      store_kalman_row(executor, k, w.law, w, batch);
    }
    if (!model.after.program.is_empty())
      executor.for_each(ApplyAfter{k + 1}, model, batch, w.row, w.machine, w.other, w.columns,
                        w.law, w.outcome);
    executor.report(1);
  }
  if (batch.carried != nullptr) executor.for_each(StoreCarried{}, w.carried, batch);
  executor.for_each(StoreSummary{}, w.outcome, w.log_likelihood, batch);

  if constexpr (!HasDerivatives<Real>) {
    for (std::size_t k = smooths ? rows : 0; k-- > 0;) {
      executor.for_each(StepBack{k}, batch, w.outcome, w.law, w.other, w.columns, w.latent,
                        w.smoothed);
      store_kalman_row(executor, k, w.smoothed, w, batch);
      executor.report(1);
    }
  }
}

}  // namespace momenta::detail
