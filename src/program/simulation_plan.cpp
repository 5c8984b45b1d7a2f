#include "src/program/simulation_plan.hpp"

#include "src/model/state_laws.hpp"
#include "src/program/diffusion.hpp"
#include "src/program/linear.hpp"
#include "src/program/ranges.hpp"
#include "src/program/step_bounds.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

// These choose the strides, which lay out a seed's noise, so stored studies rest on them. A scheme
// of weak order 2 with steps a tenth of the fastest time scale is biased by about 1e-3.
StepSettings simulation_steps(Dynamics dynamics) {
  return {.dynamics = dynamics,
          .adaptive = dynamics == Dynamics::kDiffusion,
          .longest = dynamics == Dynamics::kDiscrete ? 1 : kInfinity,
          .order = 2,
          .stability = 0.1,
          .tolerance = 1e-3,
          .motion = 1,
          .most_splits = 1e3};
}

/// Whether chance gives the state only separate values, and so may give it a bound itself.
bool is_discrete(const Trace& trace, int state) {
  if (trace.info.dynamics == Dynamics::kDiffusion) return false;
  const auto is_spread = [&](const StateBlock& block) {
    const bool is_point =
        !block.moments && std::all_of(block.cumulants.begin() + std::ssize(block.axes),
                                      block.cumulants.end(), Graph::is_zero);
    return std::ranges::count(block.axes, state) > 0 && !is_point && !is_count(block.form);
  };
  const auto has_choice = [](const StateLaw& law) {
    return has_counts(law) || law.components.size() > 1;
  };
  return (has_choice(trace.initial) || has_choice(trace.transition)) &&
         !any_block(trace.initial, is_spread) && !any_block(trace.transition, is_spread);
}

/// A wall lies just within its bound, unless a draw on the bound must be kept.
std::vector<StateWalls> walls_of_draws(const Trace& trace) {
  std::vector<StateWalls> all = walls_of_each(trace);
  for (int i = 0; i < trace.info.states; ++i) {
    const Range& range = trace.info.ranges[i];
    if (!is_discrete(trace, i)) continue;
    if (range.contains(range.lower)) all[i].lower = range.lower;
    if (range.contains(range.upper)) all[i].upper = range.upper;
  }
  return all;
}

SimulationPlan compile_simulation(const Trace& trace, bool weighs) {
  // The substeps in an interval if there is a kink. Its error is of first order, and no derivative
  // measures it.
  constexpr double kStepsOverKinks = 128;
  const auto need = [&](const Expressions& sample, int size,
                        const char* what) -> const Expressions& {
    if (sample.size() != static_cast<std::size_t>(size)) {
      refuse("model '", trace.info.name, "' cannot be simulated: its ", what,
             " has no sampler; a struct needs a member sample(random) that gives ",
             counted(size, "value"));
    }
    return sample;
  };
  SimulationPlan plan{};
  Layout& layout = plan.layout = layout_of(trace);
  // If the steps are polynomials, Itô-Taylor is exact too, and cheaper.
  const bool is_exact = has_exact_steps(trace) && !has_polynomial_steps(trace);
  plan.steps = simulation_steps(is_exact ? Dynamics::kTransition : trace.info.dynamics);
  plan.starts_as_count = has_counts(trace.initial);
  plan.moves_as_count = has_counts(trace.transition);
  plan.walls = walls_of_draws(trace);
  plan.recalls = trace.recalls;
  if (has_kinks(trace)) plan.steps.share = 1 / kStepsOverKinks;
  plan.initial = compile(need(trace.initial.sample, layout.states, "initial law"), layout);
  if (is_exact) {
    const ExactStep step = compile_exact_step(trace, layout);
    plan.linear = step.rates;
    plan.transition = compile(step.transition.sample, layout);
  } else if (plan.steps.dynamics == Dynamics::kDiffusion) {
    Diffusion diffusion(trace);
    Variates variates(*trace.graph);
    plan.step_control = compile(diffusion.step_control(plan.steps.order), layout);
    // A seed's normal variates follow the uniform ones, used or not.
    const Expressions sample = diffusion.sample(variates, plan.walls);
    plan.transition = compile(sample, layout, variates.uniforms());
    if (!has_exact_steps(trace)) {
      plan.step_bounds = compile(step_bounds(trace, plan.walls), layout);
      plan.noises = static_cast<int>(trace.dispersion[0].size());
      plan.transition.normal_variates = std::max(plan.transition.normal_variates, 2 * plan.noises);
      layout.varying_slots += 2 * plan.noises;
    }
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

}  // namespace

const SimulationPlan& simulation_plan(const Trace& trace) {
  return derived(trace, {0}, [&] { return compile_simulation(trace, /*weighs=*/false); });
}

const SimulationPlan& particle_plan(const Trace& trace) {
  return derived(trace, {1}, [&] { return compile_simulation(trace, /*weighs=*/true); });
}

}  // namespace momenta::detail
