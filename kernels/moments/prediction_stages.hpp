// The stages that carry a law to the time of a row. `w` is a Workspace.
#pragma once

#include "kernels/moments/workspace.hpp"
#include "kernels/predict/step_choice.hpp"
#include "kernels/rows/rows.hpp"

namespace momenta::detail {

MOMENTA_HD void choose_moving(const auto& group, auto& w) {
  group.each(ChooseMoving{.updates_on_rule = w.settings.update.kind == Update::kNodes}, w.row,
             w.rule, w.moving, w.stale);
}

/// Runs that are not resumed are left `moving`, on their way to the initial law. What they carry
/// must have been cleared.
struct BeginRuns {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(StartRuns{w.law.shape.order}, w.batch, w.row, w.machine, w.outcome,
               w.log_likelihood);
    for (const Program* program : w.model.all()) {
      if (program->per_run.size > 0) group.each(RunPrologue{}, program->per_run, w.machine);
    }
    if (w.batch.resumed != nullptr) return group.each(Resume{}, w.batch, w.carried);
    group.each(BeginInitialLaw{}, w.model.initial, w.row, w.moving, w.rule.cloud, w.machine);
  }
};

/// Loads a row, and chooses the runs that are observing, moving and stale.
struct BeginRow {
  std::size_t index;

  template <class Real>
  MOMENTA_HD void operator()(const auto& group, Workspace<Real>& w) const {
    group.each(LoadRow{index}, w.batch, w.row, w.machine, w.outcome);
    if constexpr (!HasDerivatives<Real>) {
      if (w.settings.regresses) group.each(BeginRegression{}, w.law, w.regression);
    }
    group.each(ChooseObserving{}, w.row, w.observing);
    choose_moving(group, w);
  }
};

struct BeginSubstep {
  int substep;  ///< Of the row, counted from 1.

  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    const StepSettings& steps = w.settings.steps;
    group.each(ChooseStep{}, w.moving, steps, w.model.step_control, w.row, w.law, w.rule, w.machine,
               w.step, w.outcome);
    group.agree(w.step);
    group.each(BeginStep{.last_allowed = substep == kMaxSubsteps / steps.share}, w.moving, steps,
               w.model.transition, w.step, w.law, w.rule.cloud, w.row, w.machine, w.outcome);
  }
};

/// Keeps the predicted moments, and chooses again among all runs.
struct EndSubstep {
  int substep;

  template <class Real>
  MOMENTA_HD void operator()(const auto& group, Workspace<Real>& w) const {
    group.each(KeepMoments{}, w.moving, w.totals, w.law, w.outcome);
    if constexpr (!HasDerivatives<Real>) {
      if (w.settings.regresses) {
        group.each(Regress{.is_first = substep == 1}, w.moving, w.tables, w.model.regression,
                   w.rule.cloud, w.law, w.machine, w.regression_scratch, w.regression);
      }
    }
    choose_moving(group, w);
  }
};

}  // namespace momenta::detail
