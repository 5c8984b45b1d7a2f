// The prediction: carries a law to the time of a row, in as many substeps as its dynamics need.
#pragma once

#include <algorithm>

#include "kernels/predict/advance.hpp"
#include "kernels/predict/regression.hpp"
#include "kernels/predict/step_choice.hpp"
#include "kernels/quadrature/quadrature.hpp"

namespace momenta::detail {

struct PredictionPrograms {
  Advance initial;
  Advance transition;
  Program step_control;
  Program regression;  ///< As Regress takes it.
};

template <class Real>
class Predictor {
 public:
  Predictor(Arena& arena, const Shape& shape, const PredictionPrograms& programs,
            const StepSettings& steps, const FrameSettings& frame, const Machine<Real>& machine,
            const Outcome<Real>& outcome)
      : programs_(programs),
        steps_(steps),
        frame_(frame),
        machine_(machine),
        outcome_(outcome),
        moving_(arena, outcome),
        step_(arena.cell<ValueOf<Real>>()),
        totals_(arena, std::max(shape.moments, Spread<Real>::sums(shape.states) + 1)) {
    const int d = shape.states;
    const UniformSlots& slots = machine.layout.slots;
    whitening_ = {machine_.uniform.part(slots.centre, d),
                  {machine_.uniform.part(slots.inverse, d * d), d, d},
                  machine_.uniform.part(slots.live, d)};
  }

  /// The initial law, at the row's time.
  MOMENTA_HD void start(auto& queue, const Row<Real>& row, Law<Real>& law,
                        QuadratureRule<Real>& rule) {
    queue.each(BeginInitialLaw{}, programs_.initial, row, moving_, rule.cloud, machine_);
    advance(queue, programs_.initial, law, rule);
  }

  /// Takes the row's next substep, counted from 1. Returns whether any run had one left.
  MOMENTA_HD bool step(auto& queue, int substep, Quadrature<Real>& quadrature, Row<Real>& row,
                       Law<Real>& law, QuadratureRule<Real>& rule) {
    if (!queue.any(ChooseMoving{}, row, moving_)) return false;
    quadrature.refresh(queue, moving_, law, rule);
    queue.each(ChooseStep{}, moving_, steps_, programs_.step_control, row, law, rule, machine_,
               step_, outcome_);
    queue.agree(step_);
    queue.each(BeginStep{.last_allowed = substep == kMaxSubsteps / steps_.share}, moving_, steps_,
               programs_.transition, step_, law, rule.cloud, row, machine_, outcome_);
    advance(queue, programs_.transition, law, rule);
    return true;
  }

  /// The runs that took it.
  MOMENTA_HD const Selection<Real>& moving() const { return moving_; }

 private:
  MOMENTA_HD void advance(auto& queue, const Advance& programs, Law<Real>& law,
                          QuadratureRule<Real>& rule) {
    const auto sum = [&](const Program& program) {
      queue.reduce({program.totals}, totals_, SumOverNodes{}, moving_, program, rule.cloud,
                   machine_);
    };
    sum(programs.spread);
    queue.each(PlacePredictedFrame{frame_}, moving_, programs, totals_, law, rule, whitening_,
               machine_, outcome_);
    sum(programs.moments);
    queue.each(KeepMoments{}, moving_, totals_, law, outcome_);
  }

  PredictionPrograms programs_;
  StepSettings steps_;
  FrameSettings frame_;
  Machine<Real> machine_;
  Outcome<Real> outcome_;
  Selection<Real> moving_;
  Cell<ValueOf<Real>> step_;
  Totals<Real> totals_;
  Whitening<Real> whitening_;
};

}  // namespace momenta::detail
