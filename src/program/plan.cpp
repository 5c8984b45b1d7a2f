#include "src/program/plan.hpp"

#include <map>
#include <optional>
#include <tuple>

#include "src/model/state_laws.hpp"
#include "src/program/diffusion.hpp"
#include "src/program/linear.hpp"
#include "src/program/prediction.hpp"
#include "src/program/ranges.hpp"
#include "src/program/sensor.hpp"
#include "src/program/settings.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

struct PlanCache {
  std::map<std::tuple<int, Prediction, int, bool>, FilterPlan> filters;
  std::optional<PiecePlan> pieces;
  std::optional<SimulationPlan> simulation, particles;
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

CompiledAdvance compile_advance(const Trace& trace, const Conditional& law, int degree,
                                Layout& layout) {
  return {compile_totals(clamped(trace, law.spread()), layout, law.reference()),
          compile_totals(clamped(trace, law.hermite_moments(degree)), layout)};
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
  plan.initial = compile_advance(trace, initial, degree, layout);
  plan.transition = compile_advance(trace, next, degree, layout);
  plan.transition.from_origin = expands;
  if (linear)
    plan.transition.linear = compile_uniform(linear->coefficients, layout.slots.linear, layout);
  if (expands)
    plan.step_control =
        compile(clamped(trace, Diffusion(trace).step_control(terms_kept(options))), layout);
  plan.log_density = compile(clamped(trace, {trace.log_density}), layout);
  if (automatic)
    plan.regression = compile(clamped(trace, next.hermite_moments(options.order - 1)), layout);
  plan.sees_one_state = (Graph::node(trace.log_density).axes & ((1U << kMaxStates) - 2)) == 0;
  plan.walls = walls_of(trace);
  plan.is_rough = is_rough(trace);
  int id = 0;
  for (CompiledProgram* program : FilterPlan::programs(plan)) {
    for (CompiledCode* code : {&program->per_run, &program->per_step, &program->per_node})
      code->id = ++id;
  }
  return plan;
}

/// Whether the means of those pieces are affine in the state, and the rest does not depend on it.
bool keeps_shapes(const Expressions& pieces, int states) {
  for (int k = 0; k < std::ssize(pieces); ++k) {
    const int entry = k % piece_size(states);
    const bool is_mean = entry >= 1 && entry <= states;
    if (is_mean ? !is_affine(pieces[k], true) : Graph::node(pieces[k]).uses(Symbol::kState))
      return false;
  }
  return true;
}

PiecePlan compile_pieces(const Trace& trace) {
  constexpr int kDegree = 3;
  PiecePlan plan{};
  Layout& layout = plan.layout = layout_of(trace.info);
  const std::optional<LinearDiffusion> linear = as_linear(trace);
  const StateLaw& stated = linear ? linear->transition : trace.transition;
  plan.walls = walls_of(trace);
  plan.dynamics = linear ? Dynamics::kTransition : trace.info.dynamics;
  plan.is_rough = is_rough(trace);
  plan.components =
      static_cast<int>(std::max(trace.initial.components.size(), stated.components.size()));
  plan.initial =
      compile(Conditional(trace, trace.initial, kDegree, "the initial law").pieces(), layout);
  if (plan.dynamics == Dynamics::kDiffusion) {
    const Expressions control = Diffusion(trace).step_control(kPieceExpansionOrder);
    plan.transition =
        compile(Conditional(trace, Prediction::kCumulant, kPieceExpansionOrder).pieces(), layout);
    plan.is_skewed = std::ranges::any_of(trace.dispersion, [](const Expressions& row) {
      return std::ranges::any_of(row, [](const Expression& f) { return Graph::node(f).axes != 0; });
    });
    plan.step_control = compile(control, layout);
    plan.stiffness = compile({control[0]}, layout);
  } else {
    const Expressions next = Conditional(trace, stated, kDegree, "the transition").pieces();
    plan.transition = compile(next, layout);
    plan.is_affine =
        !trace.has_ranges() && !trace.has_circles() && keeps_shapes(next, layout.states);
  }
  if (linear) plan.linear = compile_uniform(linear->coefficients, layout.slots.linear, layout);
  if (!trace.after.empty()) {
    const Expressions next =
        Conditional(trace, {{{.blocks = {point_block(trace.after)}}}, {}}, kDegree, "an `after`")
            .pieces();
    plan.after = compile(next, layout);
    plan.is_affine = plan.is_affine && keeps_shapes(next, layout.states);
  }
  plan.sensors = compile(linear_sensors(trace), layout);
  if (std::ssize(trace.linear_components) < layout.observations)
    plan.log_density = compile({trace.other_log_density}, layout);
  plan.has_gaussian_sensor = is_linear_gaussian_sensor(trace);
  plan.exponents = compile(spike_exponents(trace), layout);
  return plan;
}

SimulationPlan compile_simulation(const Trace& trace, bool weighs) {
  constexpr double kRoughShare = 1.0 / 128;  // Of an interval, for a substep.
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
  plan.walls = walls_of(trace);
  if (is_rough(trace)) plan.steps.share = kRoughShare;
  plan.initial = compile(need(trace.initial.sample, layout.states, "initial law"), layout);
  if (linear) {
    plan.linear = compile_uniform(linear->coefficients, layout.slots.linear, layout);
    plan.transition = compile(linear->transition.sample, layout);
  } else if (plan.steps.dynamics == Dynamics::kDiffusion) {
    Diffusion diffusion(trace);
    Variates variates(*trace.graph);
    plan.step_control = compile(diffusion.step_control(plan.steps.order), layout);
    plan.transition = compile(diffusion.sample(variates, plan.walls), layout);
  } else {
    plan.transition = compile(need(trace.transition.sample, layout.states, "transition"), layout);
  }
  Expression present;
  for (const Expression& flag : trace.graph->symbols(Symbol::kPresent, layout.observations))
    present += flag;
  plan.observation =
      compile(weighs ? Expressions{where(present > 0, trace.log_density, Expression(0))}
                     : need(trace.observation_sample, layout.observations, "observation law"),
              layout);
  plan.after = compile(trace.after, layout);
  layout.varying_slots += 2;  // Variates come in pairs.
  return plan;
}

DistributionPlan compile_distribution(const Trace& trace) {
  DistributionPlan plan{layout_of(trace.info), {}, {}, is_linear_gaussian_sensor(trace)};
  plan.is_linear_gaussian = plan.is_linear_gaussian &&
                            std::ranges::all_of(trace.observation_moments, [](const Expression& f) {
                              return is_affine(f, true);
                            });
  plan.moments = compile(clamped(trace, trace.observation_moments), plan.layout);
  plan.probabilities = compile(clamped(trace, trace.distribution), plan.layout);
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

const PiecePlan& piece_plan(const Trace& trace) {
  return cached(trace, &PlanCache::pieces, compile_pieces);
}

const SimulationPlan& simulation_plan(const Trace& trace) {
  return cached(trace, &PlanCache::simulation,
                [](const Trace& own) { return compile_simulation(own, false); });
}

const SimulationPlan& particle_plan(const Trace& trace) {
  return cached(trace, &PlanCache::particles,
                [](const Trace& own) { return compile_simulation(own, true); });
}

const DistributionPlan& distribution_plan(const Trace& trace) {
  return cached(trace, &PlanCache::distribution, compile_distribution);
}

const char* obstacle_to_moments(const Trace& trace) {
  const std::lock_guard lock(trace.lock);
  if (!trace.after.empty()) return "an `after`";
  if (trace.has_circles()) return "an angle";
  for (const int k : trace.linear_components) {
    if (Graph::is_zero(trace.observation_moments[2 * k + 1])) return "an observation with no noise";
  }
  return lacks_derivatives(trace.log_density) ? "a censored law that is not normal" : nullptr;
}

bool needs_pieces(const Trace& trace) {
  const std::lock_guard lock(trace.lock);
  return trace.has_ranges() || !spike_exponents(trace).empty();
}

bool can_be_split(const Trace& trace) {
  for (const StateLaw* law : {&trace.initial, &trace.transition}) {
    for (const Component& component : law->components) {
      for (const StateBlock& block : component.blocks) {
        const int degree =
            degree_of_list(static_cast<int>(block.axes.size()), 1, block.cumulants.size());
        if (block.moments || degree > 2) return false;
      }
    }
  }
  return true;
}

}  // namespace momenta::detail
