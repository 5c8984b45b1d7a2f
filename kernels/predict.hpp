// The prediction step: from the nodes of one law to the frame and the moments of the next.
#pragma once

#include "kernels/frame.hpp"
#include "kernels/substep.hpp"
#include "kernels/sweep.hpp"

namespace momenta::detail {

/// The step that remains, or as much of it as the nodes allow.
struct ChooseStep {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    using Value = ValueOf<Real>;
    const auto chosen = w.on(w.chosen, run);
    w.step(run) = kInfinity;
    if (!any(chosen)) return;
    const StepSettings& steps = w.settings.steps;
    const Value remaining = w.remaining(run);
    Value wanted = min(w.gap(run), Value(steps.longest));
    if (steps.adaptive) {
      w.uniform[run][w.shape.slots.time] = w.now(run) - remaining;
      const int d = w.shape.states;
      const auto variance = [&](int i) { return value(w.covariance[run][i * d + i]); };
      const auto [stable, accurate] = step_limits(steps, d, w.programs.step_control.output_count,
                                                  probe(w, run), variance, wanted);
      w.fail(run, chosen && remaining > stable * static_cast<double>(kMaxSubsteps),
             Status::kDiverged);
      wanted = accurate;
    }
    set(w.on(w.chosen, run), w.step(run), step_within(wanted * steps.share, remaining));
  }

  /// The largest outputs of the step control over the nodes on each axis of the rule.
  template <class Real, class Run>
  MOMENTA_INLINE static auto probe(const Workspace<Real>& w, Run run) {
    const int d = w.shape.states;
    const int size = w.settings.kept_nodes;
    const Program& control = w.programs.step_control;
    const auto largest = start_results(w, run, 0, control.output_count);
    execute_uniform(control.per_step, w.uniform[run]);
    for (int axis = 0; axis < d; ++axis) {
      in_blocks(w, run, 0, size, [&](const auto& block, int first, int used) {
        for (int j = 0; j < block.kWidth; ++j) {
          const int node = axis * size + first + (j < used ? j : 0);
          block(VaryingSlots::kWeight, j) =
              d == 1 ? value(w.rule.weight[run][node]) : w.rule_marginal[run][node];
          for (int i = 0; i < d; ++i) {
            block.place(j, d, i, w.rule.origin[run][i],
                        w.rule.basis[run][i * d + axis] * w.rule.coordinate[run][node]);
          }
        }
        block.run(control, w.uniform[run]);
        for (int k = 0; k < control.output_count; ++k) {
          ValueOf<Real> most = value(largest[k]);
          for (int j = 0; j < block.kWidth; ++j) raise(most, value(block(control.outputs[k], j)));
          value(largest[k]) = most;
        }
      });
    }
    return [=](int k) { return value(largest[k]); };
  }
};

struct BeginStep {
  bool last_allowed;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const auto chosen = w.on(w.chosen, run);
    if (!any(chosen)) return;
    const auto uniform = w.uniform[run];
    const ValueOf<Real> step = where(chosen, w.step(run), 0.0);
    uniform[w.shape.slots.interval] = step;
    uniform[w.shape.slots.time] =
        reading_time(w.settings.steps, w.now(run) - w.remaining(run), step);
    w.remaining(run) -= step;
    if (last_allowed) w.fail(run, chosen && w.remaining(run) > 0.0, Status::kDiverged);
    execute_uniform(w.programs.transition.spread.per_step, uniform);
  }
};

/// Takes a program's totals over the rule's nodes: the moment reduction of the prediction.
struct SumOverNodes {
  Program program;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    if (!any(w.on(w.chosen, run))) return;
    start_results(w, run, slice, program.totals);
    sweep(w, run, slice, w.rule, program,
          [](const auto& /*block*/, int /*first*/, int /*used*/) {});
  }
};

/// From the sums of Conditional::spread() to the predicted frame.
struct PlacePredictedFrame {
  Code moments_prologue;
  bool from_origin;  ///< Whether those sums are of the state less the rule's origin.
  bool has_flaws;    ///< Whether they end with the weight of the nodes whose covariance is none.

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    constexpr double kResolution = 4e-15;  // A smaller spread is a few of the mean's last bits.
    constexpr double kHarmless = 1e-3;     // A variance may turn negative just outside the law.
    const auto chosen = w.on(w.chosen, run);
    if (!any(chosen)) return;
    const int d = w.shape.states;
    Spread<Real> spread(d, w.partial_of(run));
    SmallVector<Real> centre;
    ValueOf<Real> size = 0.0;
    for (int i = 0; i < d; ++i) {
      centre[i] = w.uniform[run][w.shape.slots.centre + i] + spread.mean[i];
      spread.mean[i] = from_origin ? w.rule.origin[run][i] + centre[i] : centre[i];
      spread.noise[i] += square(kResolution * value(spread.mean[i]));
      size += square(value(spread.mean[i])) + abs(value(spread.covariance[i][i]));
    }
    w.fail(run, chosen && size > kExploded * kExploded, Status::kDiverged);
    w.fail(run, chosen && !is_finite(size), Status::kDynamicsNotFinite);
    if (has_flaws) {
      w.fail(run, chosen && value(w.partial_of(run)[Spread<Real>::sums(d)]) > kHarmless,
             Status::kInvalidCovariance);
    }
    keep_frame(w, run, spread, Factor<Real>(d, spread, w.settings.frame), centre);
    set(chosen, w.has_rule(run), 0.0);
    execute_uniform(moments_prologue, w.uniform[run]);
  }
};

/// Makes the last reduction's sums, divided by the first, the law's moments.
struct KeepMoments {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const auto chosen = w.on(w.chosen, run);
    if (!any(chosen)) return;
    const auto sums = w.partial_of(run);
    const Real share = 1.0 / Real(sums[0]);
    ValueOf<Real> size = 0.0;
    for (int k = 0; k < w.shape.moments; ++k) {
      set(chosen, w.moments[run][k], sums[k] * share);
      size += value(sums[k]);
    }
    w.fail(run, chosen && !is_finite(size), Status::kDynamicsNotFinite);
  }
};

}  // namespace momenta::detail
