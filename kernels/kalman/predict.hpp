// The stages that move a linear model's law: to its start, on to a row, and past an `after`.
#pragma once

#include "kernels/kalman/integration.hpp"
#include "kernels/kalman/transition.hpp"

namespace momenta::detail {

/// The last transition that was worked out, which serves again while the intervals stay the same.
template <class Real>
struct KnownTransition {
  Transition<Real> step;
  Cell<ValueOf<Real>> interval;
  Field<Real> flows;  ///< Scratch, for a diffusion.

  KnownTransition(Arena& arena, const LinearModel& model)
      : step(arena, model.layout.states),
        interval(arena.cell<ValueOf<Real>>()),
        flows(arena.field<Real>(FlowSlots{model.layout.states}.size() *
                                (model.motion.is_integrated ? Integration<Real, Tile>::kFlows
                                 : model.motion.dynamics == Dynamics::kDiffusion ? kFlowsBeforeRates
                                                                                 : 0))) {}
};

/// Makes a flow's N(c, Q) the noise. `law` is that of the state that it is to move. Returns whether
/// the covariance is none.
template <class Run, class Real, class Slots>
MOMENTA_OUTLINE MaskOf<Real> load_noise(Run run, MaskOf<Real> mask, Flow<Slots> flow,
                                        const FactoredLaw<Real>& law, FactoredLaw<Real>& noise) {
  using Value = ValueOf<Real>;
  const int d = flow.at.states;
  const auto doubtful = factorise(
      run, mask, flow, [](int /*state*/) { return Value(0.0); }, kCancelled, noise);
  if (!any(doubtful)) return doubtful;

  // Small pivots magnify the rounding of later ones, unless each is raised above its own. And a
  // short step's covariance is often a difference, as P - Φ P Φᵀ is, whose rounding is on the scale
  // of the state's variance. But a vague state must not excuse a plain mistake.
  constexpr double kOfLargest = 1e-7;
  Value largest = 0.0;
  for (int i = 0; i < d; ++i) largest = max(largest, value(flow.covariance(i, i)));
  const auto slack = [&](int i) {
    Value variance = 0.0;
    for (int k = 0; k <= i; ++k)
      variance += square(value(law.lower(run, i, k))) * value(law.variances[run][k]);
    return min(10 * kPivotRounding * (variance + abs(value(flow.covariance(i, i)))),
               kOfLargest * largest);
  };
  return factorise(run, doubtful, flow, slack, kMostIndefinite, noise);
}

/// The same, with its matrix.
template <class Run, class Real, class Slots>
MOMENTA_INLINE MaskOf<Real> load_transition(Run run, MaskOf<Real> mask, Flow<Slots> flow,
                                            const FactoredLaw<Real>& law, Transition<Real>& step) {
  for (int i = 0; i < flow.at.states; ++i) {
    for (int j = 0; j < flow.at.states; ++j) set(mask, step.matrix(run, i, j), flow.matrix(i, j));
  }
  return load_noise(run, mask, flow, law, step.noise);
}

/// Whether the model states a variance so near the least that later ones would be taken as zero.
template <class Slots>
MOMENTA_INLINE auto underflows(Flow<Slots> stated) {
  auto found = value(stated.vector(0)) > kInfinity;
  for (int i = 0; i < stated.at.states; ++i) {
    const auto variance = value(stated.covariance(i, i));
    found = found || (variance > 0.0 && variance < kLeastFactoredVariance / kEpsilon);
  }
  return found;
}

template <class Run, class Real>
MOMENTA_INLINE auto is_finite_law(Run run, int states, const FactoredLaw<Real>& law) {
  ValueOf<Real> zero = 0.0;
  for (int i = 0; i < states; ++i) zero += 0.0 * value(law.mean[run][i] + law.variances[run][i]);
  return is_finite(zero);
}

/// Clears what an earlier tile has left, and works out what depends on the parameters alone.
struct BeginLinearRuns {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const LinearModel& model, Machine<Real>& machine,
                             KnownTransition<Real>& known, Field<ValueOf<Real>>& present,
                             Transition<Real>& other, FactoredLaw<Real>& law) const {
    const auto all = ValueOf<Real>(1.0) > 0.0;
    for (FactoredLaw<Real>* own : {&known.step.noise, &other.noise, &law}) own->clear(run, all);
    known.interval(run) = kMissing;
    for (int k = 0; k < present.size; ++k) present[run][k] = kMissing;
    for (const Coefficients* part : {&model.initial, &model.transition, &model.scales, &model.after,
                                     &model.misses, &model.sensors})
      machine.prepare(run, part->program.per_run);
  }
};

/// `nothing` is a law that has been cleared.
struct PlaceInitialLaw {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const LinearModel& model, const Row<Real>& row,
                             Machine<Real>& machine, const FactoredLaw<Real>& nothing,
                             FactoredLaw<Real>& law, Outcome<Real>& outcome) const {
    machine.time(run) = row.time(run);
    const auto flow = model.initial.flow(run, machine);
    outcome.fail(run, !flow.has_finite_parts(), Status::kDynamicsNotFinite);
    outcome.fail(run, underflows(flow), Status::kUnderflow);
    outcome.fail(run, load_noise(run, outcome.ok(run), flow, nothing, law),
                 Status::kInvalidCovariance);
  }
};

/// Takes the law to the row's time: in one transition, or in one for each unit of discrete time.
struct PredictLinear {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const LinearModel& model, Row<Real>& row,
                             Machine<Real>& machine, KnownTransition<Real>& known,
                             WeightedColumns<Real>& columns, FactoredLaw<Real>& law,
                             Outcome<Real>& outcome) const {
    using Value = ValueOf<Real>;
    const auto moving = [&] { return outcome.ok(run) && row.remaining(run) > 0.0; };
    while (any(moving())) {
      const Value interval =
          model.motion.dynamics == Dynamics::kDiscrete ? 1.0 : row.remaining(run);
      const Value end = row.time(run) - (row.remaining(run) - interval);
      auto is_new = moving();
      if (!model.motion.varies)
        is_new = is_new && !is_same_interval(interval, known.interval(run), end);
      if (any(is_new)) {
        const auto flow =
            flow_over(run, is_new, end, interval, model, machine, known.flows, outcome);
        outcome.fail(run, load_transition(run, is_new && outcome.ok(run), flow, law, known.step),
                     Status::kInvalidCovariance);
        set(is_new, known.interval(run), interval);
      }
      apply(run, moving(), known.step, columns, law);
      outcome.fail(run, moving() && !is_finite_law(run, model.layout.states, law),
                   Status::kDiverged);
      row.remaining(run) -= interval;
    }
  }

  template <class Run, class Real, class Value>
  MOMENTA_INLINE static auto flow_over(Run run, MaskOf<Real> mask, Value end, Value interval,
                                       const LinearModel& model, Machine<Real>& machine,
                                       Field<Real>& flows, Outcome<Real>& outcome) {
    const Dynamics dynamics = model.motion.dynamics;
    const Flow<SpanOf<Real, Run>> flow{{model.layout.states}, flows[run]};
    if (model.motion.is_integrated) {
      outcome.fail(run, Integration<Real, Run>(run, model, machine, flow)(mask, end, interval),
                   Status::kDiverged);
      outcome.fail(run, mask && !flow.has_finite_parts(), Status::kDynamicsNotFinite);
      return flow;
    }
    machine.time(run) = dynamics == Dynamics::kDiscrete ? end : end - 0.5 * interval;
    machine.uniform[run][machine.layout.slots.interval] = interval;
    const auto stated = model.transition.flow(run, machine);
    outcome.fail(run, mask && !stated.has_finite_parts(), Status::kDynamicsNotFinite);
    if (!model.motion.varies) outcome.fail(run, mask && underflows(stated), Status::kUnderflow);
    if (dynamics != Dynamics::kDiffusion) return stated;
    exponentiate(stated, where(mask, interval, 0.0), flow);
    outcome.fail(run, mask && !flow.has_finite_parts(), Status::kDiverged);
    return flow;
  }
};

/// The runs that have this row, and have not failed.
template <class Run, class Real>
MOMENTA_INLINE auto have_row(Run run, const Batch& batch, const Outcome<Real>& outcome,
                             std::size_t row) {
  ValueOf<Real> flags = 0.0;
  each_row(run, batch, outcome, row, [&](int i, std::size_t /*at*/) { lane(flags, i) = 1; });
  return flags > 0.0;
}

/// Applies the model's `after` of the row before `index`, to the runs that go on.
struct ApplyAfter {
  std::size_t index;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const LinearModel& model, const Batch& batch,
                             const Row<Real>& row, Machine<Real>& machine, Transition<Real>& step,
                             WeightedColumns<Real>& columns, FactoredLaw<Real>& law,
                             Outcome<Real>& outcome) const {
    const auto chosen = have_row(run, batch, outcome, batch.has_more_rows ? index - 1 : index);
    machine.time(run) = row.time(run);
    load_transition(run, chosen, model.after.flow(run, machine), law, step);
    apply(run, chosen, step, columns, law);
    outcome.row(run) = static_cast<double>(index);
    outcome.fail(run, chosen && !is_finite_law(run, model.layout.states, law),
                 Status::kDynamicsNotFinite);
  }
};

}  // namespace momenta::detail
