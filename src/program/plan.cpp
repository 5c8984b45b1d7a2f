#include "src/program/plan.hpp"

#include <map>
#include <optional>
#include <tuple>

#include "src/program/diffusion.hpp"
#include "src/program/linear.hpp"
#include "src/program/prediction.hpp"
#include "src/program/settings.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

struct PlanCache {
  std::map<std::tuple<int, Prediction, int, bool>, FilterPlan> filters;
  std::optional<SimulationPlan> simulation;
  std::optional<DistributionPlan> distribution;
};

namespace {

Layout layout_of(const ModelInfo& info) {
  const int d = info.states;
  Layout layout{.states = d,
                .observations = info.observations,
                .inputs = info.inputs,
                .parameters = static_cast<int>(info.parameters.size()),
                .uniform_slots = 1};
  const auto take = [&](int count) { return (layout.uniform_slots += count) - count; };
  layout.slots = {.time = take(1),
                  .interval = take(1),
                  .origin = take(d),
                  .centre = take(d),
                  .inverse = take(d * d),
                  .live = take(d),
                  .variance = take(d),
                  .linear = take(LinearSlots{d}.size()),
                  .parameters = take(layout.parameters),
                  .inputs = take(layout.inputs),
                  .observed = take(layout.observations),
                  .present = take(layout.observations)};
  return layout;
}

CompiledAdvance compile_advance(const Conditional& law, int degree, Layout& layout) {
  return {compile_totals(law.spread(), layout, law.reference()),
          compile_totals(law.hermite_moments(degree), layout)};
}

FilterPlan compile_filter(const Trace& trace, const FilterOptions& options) {
  FilterPlan plan;
  plan.shape = shape_of(trace.info.states, options.order);
  Layout& layout = plan.layout = layout_of(trace.info);
  const int degree = plan.shape.degree();
  // Any other prediction, or fixed steps, is a request for that approximation.
  const bool automatic = options.prediction == Prediction::kCumulant && options.adaptive_steps;
  const std::optional<LinearDiffusion> linear = automatic ? as_linear(trace) : std::nullopt;
  plan.dynamics = linear ? Dynamics::kTransition : trace.info.dynamics;
  const bool expands = plan.dynamics == Dynamics::kDiffusion;
  const Conditional initial(trace, trace.initial, degree, "the initial law");
  const Conditional next = expands
                               ? Conditional(trace, options.prediction, terms_kept(options))
                               : Conditional(trace, linear ? linear->transition : trace.transition,
                                             degree, "the transition");
  plan.initial = compile_advance(initial, degree, layout);
  plan.transition = compile_advance(next, degree, layout);
  plan.transition.from_origin = expands;
  if (linear)
    plan.transition.linear = compile_uniform(linear->coefficients, layout.slots.linear, layout);
  if (expands)
    plan.step_control = compile(Diffusion(trace).step_control(terms_kept(options)), layout);
  plan.log_density = compile({trace.log_density}, layout);
  return plan;
}

SimulationPlan compile_simulation(const Trace& trace) {
  const auto need = [&](const Expressions& sample, int size,
                        const char* what) -> const Expressions& {
    if (sample.size() != static_cast<std::size_t>(size)) {
      refuse("model '", trace.info.name, "' cannot be simulated: its ", what,
             " has no sampler; a struct needs a member sample(random) that gives ",
             counted(size, "value"));
    }
    return sample;
  };
  SimulationPlan plan;
  Layout& layout = plan.layout = layout_of(trace.info);
  std::optional<LinearDiffusion> linear = as_linear(trace);
  if (linear && linear->is_polynomial)
    linear.reset();  // Itô-Taylor is then exact too, and cheaper.
  plan.steps = simulation_steps(linear ? Dynamics::kTransition : trace.info.dynamics);
  plan.initial = compile(need(trace.initial.sample, layout.states, "initial law"), layout);
  if (linear) {
    plan.linear = compile_uniform(linear->coefficients, layout.slots.linear, layout);
    plan.transition = compile(linear->transition.sample, layout);
  } else if (plan.steps.dynamics == Dynamics::kDiffusion) {
    Diffusion diffusion(trace);
    Variates variates(*trace.graph);
    plan.step_control = compile(diffusion.step_control(plan.steps.order), layout);
    plan.transition = compile(diffusion.sample(variates), layout);
  } else {
    plan.transition = compile(need(trace.transition.sample, layout.states, "transition"), layout);
  }
  plan.observation =
      compile(need(trace.observation_sample, layout.observations, "observation law"), layout);
  layout.varying_slots += 2;  // Variates come in pairs.
  return plan;
}

DistributionPlan compile_distribution(const Trace& trace) {
  DistributionPlan plan{layout_of(trace.info), {}};
  plan.probabilities = compile(trace.distribution, plan.layout);
  return plan;
}

/// The trace must be locked.
PlanCache& cache_of(const Trace& trace) {
  if (trace.plans == nullptr) trace.plans = std::make_shared<PlanCache>();
  return *trace.plans;
}

template <class Plan, class Compile>
const Plan& cached(const Trace& trace, std::optional<Plan> PlanCache::*member, Compile compile) {
  const std::lock_guard lock(trace.lock);
  std::optional<Plan>& plan = cache_of(trace).*member;
  if (!plan) {
    const Graph::Scope scope(*trace.graph);
    plan = compile(trace);
  }
  return *plan;
}

}  // namespace

const FilterPlan& filter_plan(const Trace& trace, const FilterOptions& options) {
  const std::lock_guard lock(trace.lock);
  const std::tuple key{options.order, options.prediction, options.expansion_order,
                       options.adaptive_steps};
  auto& plans = cache_of(trace).filters;
  if (!plans.contains(key)) {
    const Graph::Scope scope(*trace.graph);
    plans.emplace(key, compile_filter(trace, options));
  }
  return plans.at(key);
}

const SimulationPlan& simulation_plan(const Trace& trace) {
  return cached(trace, &PlanCache::simulation, compile_simulation);
}

const DistributionPlan& distribution_plan(const Trace& trace) {
  return cached(trace, &PlanCache::distribution, compile_distribution);
}

}  // namespace momenta::detail
