// Which runs move, and how far.
#pragma once

#include "kernels/predict/substep.hpp"
#include "kernels/quadrature/rule.hpp"
#include "kernels/runs/row.hpp"

namespace momenta::detail {

/// `moving` are the runs that have not reached their row's time, and `stale` those that next need a
/// rule and have none.
struct ChooseMoving {
  bool updates_on_rule;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Row<Real>& row, const QuadratureRule<Real>& rule,
                             Selection<Real>& moving, Selection<Real>& stale) const {
    auto needs_rule = moving.choose(run, row.remaining(run) > 0.0);
    if (updates_on_rule) needs_rule = needs_rule || row.observing(run) > 0.0;
    stale.choose(run, needs_rule && rule.is_current(run) == 0.0);
  }
};

/// The step that remains, or as much of it as the nodes allow.
struct ChooseStep {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& moving, const StepSettings& steps,
                             const Program& control, const Row<Real>& row, const Law<Real>& law,
                             const QuadratureRule<Real>& rule, Machine<Real>& machine,
                             Cell<ValueOf<Real>>& step, Outcome<Real>& outcome) const {
    using Value = ValueOf<Real>;
    step(run) = kInfinity;
    if (!any(moving(run))) return;
    const Value remaining = row.remaining(run);
    Value wanted = min(row.gap(run), Value(steps.longest));
    if (steps.adaptive) {
      machine.time(run) = row.time(run) - remaining;
      std::array<Value, kMostControlOutputs> largest;
      probe(run, control, rule, machine, largest);
      const auto [stable, accurate] = step_limits(
          steps, axes(run, law.shape.states), control.output_count,
          [&](int k) { return largest[k]; },
          [&](int i) { return value(law.covariance(run, i, i)); }, wanted);
      outcome.fail(run, moving(run) && remaining > stable * static_cast<double>(kMaxSubsteps),
                   Status::kDiverged);
      wanted = accurate;
    }
    set(moving(run), step(run), step_within(wanted * steps.share, remaining));
  }

  /// The largest outputs of the step control over the nodes on each axis of the rule.
  template <class Run, class Real, class Outputs>
  MOMENTA_INLINE static void probe(Run run, const Program& control,
                                   const QuadratureRule<Real>& rule, Machine<Real>& machine,
                                   Outputs& largest) {
    const int d = axes(run, rule.nodes.states());
    for (int k = 0; k < control.output_count; ++k) largest[k] = 0.0;
    machine.prepare(run, control.per_step);
    for (int axis = 0; axis < d; ++axis) {
      machine.in_blocks(run, 0, rule.nodes.side(), [&](const auto& block, int first, int used) {
        for (int j = 0; j < block.kWidth; ++j) {
          const int node = first + (j < used ? j : 0);
          block(VaryingSlots::kWeight, j) =
              d == 1 ? value(rule.nodes.weight[run][node]) : rule.nodes.marginal(run, axis, node);
          for (int i = 0; i < d; ++i) {
            block.place(j, d, i, rule.cloud.origin[run][i],
                        rule.cloud.basis(run, i, axis) * rule.nodes.coordinate(run, axis, node));
          }
        }
        block.run(control);
        for (int k = 0; k < control.output_count; ++k) {
          ValueOf<Real> most = largest[k];
          for (int j = 0; j < block.kWidth; ++j) raise(most, value(block(control.outputs[k], j)));
          largest[k] = most;
        }
      });
    }
  }
};

}  // namespace momenta::detail
