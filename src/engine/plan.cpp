#include "src/engine/plan.hpp"

#include <cmath>

#include "src/message.hpp"
#include "src/symbolic/diffusion.hpp"
#include "src/symbolic/prediction.hpp"

namespace momenta::detail {
namespace {

Shape shape_of(const ModelInfo& info, int order) {
  const int d = info.states;
  Shape shape{.states = d,
              .observations = info.observations,
              .inputs = info.inputs,
              .parameters = static_cast<int>(info.parameters.size()),
              .order = order,
              .moments = count_exponents(d, 2 * order - 1),
              .basis = count_exponents(d, order - 1),
              .nodes = 1,
              .uniform_slots = 1};
  for (int axis = 0; axis < d; ++axis) shape.nodes *= shape.basis;
  const auto take = [&](int count) { return (shape.uniform_slots += count) - count; };
  shape.slots = {take(1),
                 take(1),
                 take(d),
                 take(d),
                 take(d * d),
                 take(d),
                 take(d),
                 take(shape.parameters),
                 take(shape.inputs),
                 take(shape.observations),
                 take(shape.observations)};
  return shape;
}

int terms_kept(const FilterOptions& options) {
  return options.prediction == Prediction::kEuler ? 1 : options.expansion_order;
}

FilterPlan compile_filter(const Trace& trace, const FilterOptions& options) {
  FilterPlan plan{shape_of(trace.info, options.order),
                  {trace.info.states, options.order},
                  {},
                  {},
                  {},
                  {},
                  {},
                  {}};
  Shape& shape = plan.shape;
  const bool diffuses = trace.info.dynamics == Dynamics::kDiffusion;
  const Conditional initial(trace, trace.initial, shape.degree(), "the initial law");
  const Conditional next =
      diffuses ? Conditional(trace, options.prediction, terms_kept(options))
               : Conditional(trace, trace.transition, shape.degree(), "the transition");
  plan.initial_spread = compile_totals(initial.spread(), shape, initial.reference());
  plan.initial_moments = compile_totals(initial.hermite_moments(shape.degree()), shape);
  plan.spread = compile_totals(next.spread(), shape, next.reference());
  plan.moments = compile_totals(next.hermite_moments(shape.degree()), shape);
  if (diffuses)
    plan.step_control = compile(Diffusion(trace).step_control(terms_kept(options)), shape);
  plan.log_density = compile({trace.log_density}, shape);
  return plan;
}

SimulationPlan compile_simulation(const Trace& trace) {
  const bool diffuses = trace.info.dynamics == Dynamics::kDiffusion;
  const auto need = [&](const Expressions& sample, int size,
                        const char* what) -> const Expressions& {
    if (sample.size() != static_cast<std::size_t>(size)) {
      refuse("model '", trace.info.name, "' cannot be simulated: its ", what,
             " needs a member sample(random) that gives ", size, size == 1 ? " value" : " values");
    }
    return sample;
  };
  SimulationPlan plan{};
  Shape& shape = plan.shape = shape_of(trace.info, 1);
  // A scheme of weak order 2 with steps a tenth of the fastest time scale is biased by about 1e-3.
  plan.steps = {.dynamics = trace.info.dynamics,
                .adaptive = diffuses,
                .longest = trace.info.dynamics == Dynamics::kDiscrete ? 1 : kInfinity,
                .order = 2,
                .stability = 0.1,
                .tolerance = 1e-3,
                .motion = 1,
                .most_splits = 1e3};
  plan.initial = compile(need(trace.initial.sample, shape.states, "initial law"), shape);
  if (diffuses) {
    Diffusion diffusion(trace);
    Variates variates(*trace.graph);
    plan.step_control = compile(diffusion.step_control(plan.steps.order), shape);
    plan.transition = compile(diffusion.sample(variates), shape);
  } else {
    plan.transition = compile(need(trace.transition.sample, shape.states, "transition"), shape);
  }
  plan.observation =
      compile(need(trace.observation_sample, shape.observations, "observation law"), shape);
  return plan;
}

StepSettings step_settings(Dynamics dynamics, const FilterOptions& options) {
  if (dynamics != Dynamics::kDiffusion) {
    return {.dynamics = dynamics, .longest = dynamics == Dynamics::kDiscrete ? 1 : kInfinity};
  }
  const int order = terms_kept(options);
  return {.adaptive = options.adaptive_steps,
          .longest = options.max_step,
          .order = order,
          .stability = 0.5,
          .tolerance = 0.1 * std::pow(0.1, order),  // Each order buys a digit at like cost.
          .motion = 0.01,
          .most_splits = 1e5};
}

/// A grid's points grow as reach^(2d), so each further state gives up a few digits. Hermite
/// polynomials of higher degree reach further out.
GridSettings grid_settings(int states, int order) {
  constexpr std::array<double, kMaxStates> kDepth{56, 40, 32, 24};
  constexpr std::array<int, kMaxStates> kMostPoints{4096, 192, 48, 24};
  constexpr std::array<int, kMaxStates> kLongestAxis{4096, 1536, 256, 64};
  return {.reach = std::sqrt(kDepth[states - 1] + 3 * (2 * order - 1)),
          .least_reach = std::sqrt(kDepth[states - 1] - 8),
          .extra_reach = states == 1 ? 1.5 : 1,
          .oversampling = states == 1 ? 1.25 : 1.15,
          .most_points = kMostPoints[states - 1],
          .longest_axis = kLongestAxis[states - 1]};
}

std::array<double, kMostWidthTrials> odds_steps(double least_odds) {
  constexpr double kLargestOdds = 30;  // Beyond it, rescaling magnifies rounding into the moments.
  std::array<double, kMostWidthTrials> steps{};
  double range = kLargestOdds / least_odds;
  for (double& step : steps) step = range = std::sqrt(range);
  return steps;
}

}  // namespace

const FilterPlan& filter_plan(const Trace& trace, const FilterOptions& options) {
  const std::lock_guard lock(trace.plans->lock);
  const std::tuple key{options.order, options.prediction, options.expansion_order};
  auto& plans = trace.plans->filters;
  if (!plans.contains(key)) {
    const Graph::Scope scope(*trace.graph);
    plans.emplace(key, compile_filter(trace, options));
  }
  return plans.at(key);
}

const SimulationPlan& simulation_plan(const Trace& trace) {
  const std::lock_guard lock(trace.plans->lock);
  if (!trace.plans->simulation) {
    const Graph::Scope scope(*trace.graph);
    trace.plans->simulation = std::make_unique<SimulationPlan>(compile_simulation(trace));
  }
  return *trace.plans->simulation;
}

Settings filter_settings(const ModelInfo& info, const FilterOptions& options) {
  constexpr std::array<double, kMaxStates> kGridRounding{1e-8, 1e-7, 1e-6, 1e-5};
  const int basis = count_exponents(info.states, options.order - 1);
  const bool one_state = info.states == 1;
  const bool repairs = options.repair == Repair::kLowerOrder;
  const bool whitened = options.frame == Frame::kWhitened;
  const bool smooths = options.update == Update::kAuto && whitened && !one_state;
  const bool thinned = smooths || (whitened && basis > 2 * options.order);
  // Narrow kernels cost one state only a longer grid. With more, signed weights make their mixture
  // ragged, and a lower order with s of 0.2 or more does better.
  const double least_odds = one_state ? 1e-4 : repairs && whitened ? 0.2 / 0.8 : 0.02;
  return {
      .t0 = options.t0,
      .steps = step_settings(info.dynamics, options),
      .grid = grid_settings(info.states, options.order),
      .update = options.update == Update::kAuto && !smooths ? Update::kKernel : options.update,
      .frame = options.frame,
      .repair = options.repair,
      .thinned = thinned,
      .kept_nodes = thinned ? 2 * options.order : basis,
      .reuse_nodes = one_state || whitened,
      .tridiagonal = one_state,
      .least_pivot = repairs ? 1e-9 : 0,
      .least_odds = least_odds,
      .odds_steps = odds_steps(least_odds),
      .width_trials = one_state ? kMostWidthTrials : 5,  // Either way, the odds to within a fifth.
      .gaussian_tolerance = kGridRounding[info.states - 1]};
}

}  // namespace momenta::detail
