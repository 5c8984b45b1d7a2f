// The Kalman filter's workspace and stages. It calls no library, so a row is one stage.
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

  LinearModel model;
  Batch batch{};  ///< It smooths if this has room for regressions.
  Machine<Real> machine;
  KnownTransition<Real> known;
  Field<ValueOf<Real>> present;  ///< The components for which the sensors are known.
  Transition<Real> other;        ///< An `after`, or a step back.
  WeightedColumns<Real> columns;
  Gains<Real> gains;
  FactoredLaw<Real> latent, smoothed;

  /// The arena must be a new one.
  KalmanWorkspace(Arena& arena, const LinearModel& programs, bool smooths)
      : law(arena, programs.layout.states * (smooths ? 2 : 1)),
        row(arena),
        carried(arena.so_far<ValueOf<Real>>()),
        outcome(arena),
        log_likelihood(arena.cell<Real>()),
        model(programs),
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
MOMENTA_HD void store_kalman_row(const auto& group, std::size_t k, const FactoredLaw<Real>& law,
                                 KalmanWorkspace<Real>& w) {
  if constexpr (!HasDerivatives<Real>) {
    if (w.batch.means != nullptr || w.batch.covariances != nullptr)
      group.each(StoreMeanAndCovariance{k}, w.outcome, law, w.columns, w.batch);
    if (w.batch.laws != nullptr)
      group.each(StoreFactoredLaw{k, w.model.layout.states, w.batch.laws}, w.batch, w.outcome, law);
  }
}

struct BeginKalmanRuns {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(StartRuns{}, w.batch, w.row, w.machine, w.outcome, w.log_likelihood);
    group.each(BeginLinearRuns{}, w.model, w.machine, w.known, w.present, w.other, w.law);
    if (w.batch.resumed != nullptr) return group.each(Resume{}, w.batch, w.carried);
    group.each(PlaceInitialLaw{}, w.model, w.row, w.machine, w.other.noise, w.law, w.outcome);
  }
};

struct FilterKalmanRow {
  std::size_t k;

  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    const int d = w.model.layout.states;
    group.each(LoadRow{k}, w.batch, w.row, w.machine, w.outcome);
    group.each(PredictLinear{}, w.model, w.row, w.machine, w.known, w.columns, w.law, w.outcome);
    if (w.batch.predicted_laws != nullptr)
      group.each(StoreFactoredLaw{k, d, w.batch.predicted_laws}, w.batch, w.outcome, w.law);
    group.each(UpdateLinear{}, w.model, w.row, w.machine, w.present, w.gains, w.law, w.outcome);
    group.each(StoreEvidence{k}, w.outcome, w.row, w.log_likelihood, w.batch);
    if (w.batch.regressions != nullptr) {
      group.each(StoreFactoredLaw{k, 2 * d, w.batch.regressions}, w.batch, w.outcome, w.law);
      group.each(MarkRow{}, w.law);
    } else {
      store_kalman_row(group, k, w.law, w);
    }
    if (!w.model.after.program.is_empty()) {
      group.each(ApplyAfter{k + 1}, w.model, w.batch, w.row, w.machine, w.other, w.columns, w.law,
                 w.outcome);
    }
  }
};

struct SmoothKalmanRow {
  std::size_t k;

  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(StepBack{k}, w.batch, w.outcome, w.law, w.other, w.columns, w.latent, w.smoothed);
    store_kalman_row(group, k, w.smoothed, w);
  }
};

}  // namespace momenta::detail
