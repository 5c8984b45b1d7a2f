// A filter's stages, and the data that passes between them. No kernel sees this as a whole.
#pragma once

#include <array>

#include "kernels/predict/predictor.hpp"
#include "kernels/update/stores.hpp"
#include "kernels/update/updater.hpp"

namespace momenta::detail {

/// The options of a filter, and the tolerances that follow from them.
struct Settings {
  FrameSettings frame;
  QuadratureSettings quadrature;
  StepSettings steps;
  UpdateSettings update;
  bool paired = false;     ///< As in Queue.
  bool regresses = false;  ///< Whether Batch::regressions are wanted.
};

/// The per_run code of each of a filter's programs.
using Prologues = std::array<Code, 8>;

/// A compiled model, in the memory of an executor.
struct FilterPrograms {
  Shape shape;
  Tables tables;
  Layout layout;
  PredictionPrograms prediction;
  Program log_density;

  Prologues prologues() const {
    const auto& [initial, transition, step_control, regression] = prediction;
    return {initial.spread.per_run,     initial.moments.per_run,   transition.spread.per_run,
            transition.moments.per_run, transition.linear.per_run, step_control.per_run,
            log_density.per_run,        regression.per_run};
  }
};

template <class Real>
struct Workspace {
  // What a run carries from row to row,
  Law<Real> law;  ///< It comes first, so what is carried starts with a stored law.
  Row<Real> row;
  QuadratureRule<Real> rule;
  Guesses<Real> guesses;
  Field<ValueOf<Real>> carried;  ///< and all of that as one array.
  Outcome<Real> outcome;
  Cell<Real> log_likelihood;

  Machine<Real> machine;
  Quadrature<Real> quadrature;
  Predictor<Real> predictor;
  Updater<Real> updater;
  Regressor<Real> regressor;
  Prologues prologues;

  /// The arena must be a new one.
  Workspace(Arena& arena, const FilterPrograms& model, const Settings& settings)
      : law(arena, model.shape),
        row(arena),
        rule(arena, model.shape, settings.quadrature.kept_nodes),
        guesses(arena, model.shape),
        carried(arena.so_far<ValueOf<Real>>()),
        outcome(arena),
        log_likelihood(arena.cell<Real>()),
        machine(arena, model.layout),
        quadrature(arena, model.shape, model.tables, settings.quadrature, outcome, guesses),
        predictor(arena, model.shape, model.prediction, settings.steps, settings.frame, machine,
                  outcome),
        updater(arena, model.shape, model.tables, model.log_density, settings.update,
                settings.frame, machine, rule, outcome),
        regressor(arena, settings.regresses, model.shape, model.tables, model.prediction.regression,
                  machine, rule),
        prologues(model.prologues()) {}
};

}  // namespace momenta::detail
