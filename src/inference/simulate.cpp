#include "momenta/simulate.hpp"

#include <algorithm>
#include <cmath>

#include "src/backends/engine.hpp"
#include "src/backends/simulation_job.hpp"
#include "src/inference/simulation.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace {

using detail::refuse;

/// Each step is cut to about the tolerance's share of a time scale, so a smaller one takes hours.
constexpr double kLeastPathTolerance = 1e-5;
constexpr double kMostPathTolerance = 0.1;

const std::vector<double>& given_times(const ModelInfo& info, const SimulationOptions& options,
                                       const FilterOptions& timing) {
  const std::vector<double>& times = options.times;
  if (options.dt != 0) refuse("dt is ", options.dt, ", and there are times too: give one of them");
  if (options.steps != 0 && options.steps != times.size())
    refuse("steps is ", options.steps, ", but there are ", times.size(), " times");
  for (std::size_t k = 0; k < times.size(); ++k) {
    const std::string fault =
        detail::interval_fault(info, timing, k == 0 ? timing.t0 : times[k - 1], times[k]);
    if (!fault.empty()) refuse("in row ", k, " of times, counted from 0, the ", fault);
  }
  return times;
}

std::vector<double> row_times(const ModelInfo& info, const SimulationOptions& options,
                              std::size_t steps) {
  const double t0 = options.t0;
  const FilterOptions timing = detail::checked(info, {.t0 = t0, .max_step = options.max_step});
  if (!options.times.empty()) return given_times(info, options, timing);
  const double dt = options.dt == 0 ? info.dt : options.dt;
  if (!(dt > 0 && dt < kInfinity)) refuse("dt is ", dt, ": it must be positive and finite");
  // Dividing by a whole rate gives 0.3 where multiplying by dt gives 0.30000000000000004.
  const double rate = std::round(1 / dt);
  const bool whole_rate = 1 / rate == dt;
  std::vector<double> times(steps);
  for (std::size_t k = 0; k < steps; ++k) {
    const auto count = static_cast<double>(k + 1);
    times[k] = t0 + (whole_rate ? count / rate : count * dt);
    const std::string fault =
        detail::interval_fault(info, timing, k == 0 ? t0 : times[k - 1], times[k]);
    if (!fault.empty()) refuse("dt is ", dt, ", so the ", fault);
  }
  return times;
}

std::vector<double> row_inputs(const ModelInfo& info, const SimulationOptions& options,
                               std::size_t steps) {
  const std::size_t count = steps * info.inputs;
  if (options.inputs.empty()) {
    std::vector<double> inputs(count);
    for (std::size_t k = 0; k < count; ++k) {
      auto drawn = detail::draw_uniforms(options.seed, 0, {detail::Purpose::kInput, k}, 0);
      detail::make_normal_pair(drawn[0], drawn[1]);
      inputs[k] = drawn[0];
    }
    return inputs;
  }
  if (options.inputs.size() != count) {
    refuse("inputs has ", options.inputs.size(), " values: model '", info.name, "' needs ",
           info.inputs, " for each of the ", steps, " steps");
  }
  for (const double input : options.inputs) {
    if (!std::isfinite(input)) refuse("an input is ", input, ": it must be finite");
  }
  return options.inputs;
}

/// A wall lies just within its bound, and a path on it is on the bound, if the range has that.
void put_on_bounds(const ModelInfo& info, const detail::SimulationPlan& plan,
                   std::vector<double>& states) {
  for (int i = 0; i < info.states; ++i) {
    const Range& range = info.ranges[i];
    for (const int side : {0, 1}) {
      const double bound = side == 0 ? range.lower : range.upper;
      if (!std::isfinite(bound) || !range.contains(bound)) continue;
      for (std::size_t at = i; at < states.size(); at += info.states) {
        if (states[at] == plan.walls[i].at(side)) states[at] = bound;
      }
    }
  }
}

}  // namespace

Simulation simulate(const Model& model, const SimulationOptions& options,
                    const Parameters& parameters) {
  return detail::draw_runs(model, options, parameters, /*have_recalls=*/false);
}

Simulation detail::draw_runs(const Model& model, const SimulationOptions& options,
                             const Parameters& parameters, bool have_recalls) {
  const ModelInfo& info = model.info();
  const std::size_t steps = detail::rows_of_a_run(info, options);
  if (!(options.tolerance >= kLeastPathTolerance && options.tolerance <= kMostPathTolerance)) {
    refuse("tolerance is ", options.tolerance, ": for a simulation it must be from ",
           kLeastPathTolerance, " to ", kMostPathTolerance);
  }
  if (steps > detail::kMostRandomRows / (1 + info.inputs))
    refuse("steps is ", steps, ": it must be at most ",
           detail::kMostRandomRows / (1 + info.inputs));
  if (options.runs > detail::kMostRandomRuns ||
      options.first_run > detail::kMostRandomRuns - options.runs) {
    refuse("runs is ", options.runs, " and first_run is ", options.first_run,
           ": their sum must be at most ", detail::kMostRandomRuns);
  }
  const std::vector<double> times = row_times(info, options, steps);
  const std::vector<double> inputs =
      have_recalls ? options.inputs : row_inputs(info, options, steps);
  const detail::ParameterSets sets(model, parameters, options.runs);
  const detail::SimulationPlan& plan = detail::simulation_plan(detail::Trace::of(model));
  const detail::RowCost cost{detail::path_flops(info.states), detail::stored_bytes(info)};
  const auto engine = detail::make_engine(
      detail::for_batch(options.execution, {options.runs, static_cast<double>(steps), cost}));

  Simulation result;
  result.backend = engine->backend();
  Data& data = result.data;
  data.times.reserve(options.runs * steps);
  data.inputs.reserve(options.runs * inputs.size());
  for (std::size_t run = 0; run < options.runs; ++run) {
    data.times.insert(data.times.end(), times.begin(), times.end());
    data.inputs.insert(data.inputs.end(), inputs.begin(), inputs.end());
    data.offsets.push_back(data.times.size());
  }
  data.observations.assign(data.times.size() * info.observations, kMissing);
  result.states.assign(data.times.size() * info.states, kMissing);
  std::vector<double> statuses(options.runs);
  const detail::SimulationJob job{
      plan,
      {.runs = options.runs,
       .steps = steps,
       .first_run = options.first_run,
       .seed = options.seed,
       .t0 = options.t0,
       .allowance = detail::StepAllowance::of(options.tolerance, options.max_step),
       .parameters = sets.values.data(),
       .parameter_stride = sets.stride,
       .times = times.data(),
       .inputs = inputs.data(),
       .has_recalls = have_recalls,
       .states = result.states.data(),
       .observations = data.observations.data(),
       .statuses = statuses.data()}};
  engine->run(&job);
  put_on_bounds(info, plan, result.states);
  for (const double status : statuses) result.statuses.push_back(static_cast<Status>(status));
  return result;
}

}  // namespace momenta
