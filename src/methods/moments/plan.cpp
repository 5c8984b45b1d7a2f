#include "src/methods/moments/plan.hpp"

#include <optional>

#include "src/methods/moments/settings.hpp"
#include "src/program/diffusion.hpp"
#include "src/program/linear.hpp"
#include "src/program/prediction.hpp"
#include "src/program/ranges.hpp"

namespace momenta::detail {
namespace {

CompiledAdvance compile_advance(const Trace& trace, const Conditional& law, int degree,
                                Layout& layout) {
  return {compile_totals(clamped(trace, law.spread()), layout, law.reference()),
          compile_totals(clamped(trace, law.hermite_moments(degree)), layout)};
}

MomentPlan compile_moments(const Trace& trace, const FilterOptions& options, bool regresses) {
  MomentPlan plan;
  plan.shape = shape_of(trace.info.states, options.order);
  Layout& layout = plan.layout = layout_of(trace);
  const int degree = plan.shape.degree();
  // Any other prediction, or fixed steps, is a request for that approximation.
  const bool automatic = options.prediction == Prediction::kCumulant && options.adaptive_steps;
  std::optional<ExactStep> linear;
  if (automatic && has_exact_steps(trace)) linear = compile_exact_step(trace, layout);
  plan.dynamics = linear ? Dynamics::kTransition : trace.info.dynamics;
  const bool expands = plan.dynamics == Dynamics::kDiffusion;
  const Conditional initial(trace, trace.initial, degree, "the initial law");
  const Conditional next = expands
                               ? Conditional(trace, options.prediction, terms_kept(options))
                               : Conditional(trace, linear ? linear->transition : trace.transition,
                                             degree, "the transition");
  plan.initial = compile_advance(trace, initial, degree, layout);
  plan.transition = compile_advance(trace, next, degree, layout);
  plan.transition.from_origin = expands;
  if (linear) plan.transition.linear = linear->rates;
  if (expands)
    plan.step_control =
        compile(clamped(trace, Diffusion(trace).step_control(terms_kept(options))), layout);
  plan.log_density = compile(clamped(trace, {trace.log_density}), layout);
  if (regresses)
    plan.regression = compile(clamped(trace, next.hermite_moments(options.order - 1)), layout);
  plan.sees_one_state =
      AxisSet(Graph::node(trace.log_density).axes).reset(0).reset(kTimeAxis).none();
  plan.walls = walls_of(trace);
  plan.has_kinks = has_kinks(trace);
  int id = 0;
  for (CompiledProgram* program : MomentPlan::programs(plan)) {
    for (CompiledCode* code : {&program->per_run, &program->per_step, &program->per_node})
      code->id = ++id;
  }
  return plan;
}

}  // namespace

const MomentPlan& moment_plan(const Trace& trace, const FilterOptions& options, bool regresses) {
  return derived(trace,
                 {options.order, static_cast<int>(options.prediction), options.expansion_order,
                  options.adaptive_steps, regresses},
                 [&] { return compile_moments(trace, options, regresses); });
}

}  // namespace momenta::detail
