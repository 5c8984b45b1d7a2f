#include "src/front/choices.hpp"

#include <array>

#include "momenta/filter.hpp"
#include "src/backends/engine.hpp"
#include "src/methods/validation.hpp"

namespace momenta::detail {
namespace {

// Each is beyond what any machine holds or finishes, so a larger value is a slip of the hand.
constexpr std::int64_t kMostRuns = 1'000'000'000'000;
constexpr std::int64_t kMostSimulatedSteps = 100'000'000;
constexpr std::int64_t kMostForecastSteps = 10'000'000;
constexpr std::int64_t kMostDraws = 10'000'000;
constexpr std::int64_t kMostStarts = 100'000;
constexpr std::int64_t kMostIterations = 1'000'000;

/// Sets `field` if the option is given.
template <class Integer>
void choose(const CallRequest& request, std::string_view option, const CallRequest::Whole& value,
            std::int64_t least, std::int64_t most, Integer& field) {
  if (!value) return;
  if (*value < least || *value > most) {
    refuse(request.spelling.name(option), " is ", *value, ": it must be a whole number from ",
           least, " to ", most);
  }
  field = static_cast<Integer>(*value);
}

Execution chosen_execution(const CallRequest& request) {
  Execution execution{.backend = request.backend.value_or(Backend::kAuto), .fused = request.fused};
  choose(request, "threads", request.threads, 0, kMostThreads, execution.threads);
  choose(request, "device", request.device, 0, kMostThreads, execution.device);
  execution.time_limit = request.time_limit.value_or(kInfinity);
  check_execution(execution);
  return execution;
}

}  // namespace

Parameters with_values(const Model& model, Parameters base,
                       const CallRequest::Assignments& values) {
  for (const auto& [name, value] : values) {
    const std::size_t index = model.parameter_index(name);
    base[index] = model.parameters({{name, value}})[index];
  }
  return base;
}

double chosen_t0(const CallRequest& request) {
  if (!request.t0) return 0;
  if (const auto* time = std::get_if<double>(&*request.t0)) return *time;
  if (request.has_data) return 0;
  const auto* date = std::get_if<std::string>(&*request.t0);
  refuse(request.spelling.name("t0"), " is '", date != nullptr ? *date : "first",
         "': with no data, it must be a finite number");
}

double chosen_dt(const CallRequest& request) {
  if (request.dt && *request.dt <= 0)
    refuse(request.spelling.name("dt"), " is ", *request.dt, ": it must be positive");
  return request.dt.value_or(0);
}

FilterOptions chosen_filter(const CallRequest& request, const Model& model) {
  FilterOptions options = request.paper ? FilterOptions::paper() : FilterOptions{};
  options.method = request.method.value_or(options.method);
  choose(request, "order", request.order, 2, max_order(model.info().states), options.order);
  choose(request, "expansion-order", request.expansion_order, 1, kMaxExpansionOrder,
         options.expansion_order);
  choose(request, "max-pieces", request.max_pieces, 1, kMaxPieces, options.max_pieces);
  if (request.tolerance) options.tolerance = request.tolerance->value;
  options.t0 = chosen_t0(request);
  options.max_step = request.max_step.value_or(options.max_step);
  options.prediction = request.prediction.value_or(options.prediction);
  options.update = request.update.value_or(options.update);
  options.frame = request.frame.value_or(options.frame);
  options.repair = request.repair.value_or(options.repair);
  options.execution = chosen_execution(request);
  checked(model.info(), options);
  return options;
}

SimulationOptions chosen_simulation(const CallRequest& request, const Model& model,
                                    std::size_t default_runs) {
  SimulationOptions options{.runs = default_runs,
                            .steps = model.info().steps,
                            .dt = request.dt ? chosen_dt(request) : model.info().dt,
                            .t0 = chosen_t0(request),
                            .seed = request.seed.value_or(0),
                            .execution = chosen_execution(request)};
  choose(request, "runs", request.runs, 1, kMostRuns, options.runs);
  choose(request, "steps", request.steps, 1, kMostSimulatedSteps, options.steps);
  if (request.tolerance) options.tolerance = request.tolerance->value;
  options.max_step = request.max_step.value_or(options.max_step);
  return options;
}

void check_no_spacing(const CallRequest& request) {
  if (!request.dt && !request.steps) return;
  refuse(request.spelling.name("times"), " and ",
         request.spelling.name(request.dt ? "dt" : "steps"),
         " both say where the rows are: choose one");
}

void choose_times(const CallRequest& request, std::span<const double> times,
                  SimulationOptions& options) {
  check_no_spacing(request);
  if (times.empty())
    refuse(request.spelling.name("times"), " is empty: it must have a time for each row");
  options.times.assign(times.begin(), times.end());
  options.steps = times.size();
  options.dt = 0;
}

FitOptions chosen_fit(const CallRequest& request, const Model& model) {
  FitOptions options{.free = request.free.names,
                     .pooled = request.pooled,
                     .filter = chosen_filter(request, model),
                     .seed = request.seed.value_or(0),
                     .map = request.map,
                     .priors = request.prior};
  choose(request, "starts", request.starts, 1, kMostStarts, options.starts);
  choose(request, "max-iterations", request.max_iterations, 1, kMostIterations,
         options.max_iterations);
  return options;
}

ProfileOptions chosen_profile(const CallRequest& request, const Model& model) {
  return {chosen_fit(request, model), request.confidence.value_or(ProfileOptions{}.confidence)};
}

SampleOptions chosen_sample(const CallRequest& request, const Model& model) {
  SampleOptions options{.free = request.free.names,
                        .pooled = request.pooled,
                        .seed = request.seed.value_or(0),
                        .priors = request.prior,
                        .filter = chosen_filter(request, model)};
  options.confidence = request.confidence.value_or(options.confidence);
  choose(request, "draws", request.draws, 1, kMostDraws, options.draws);
  choose(request, "starts", request.starts, 1, kMostStarts, options.starts);
  return options;
}

void choose_draws(const CallRequest& request, ParameterDraws& posterior) {
  const Spelling& spelling = request.spelling;
  if (request.draws && posterior.names.empty())
    refuse(spelling.name("draws"), " is ", *request.draws, ": it needs ",
           spelling.given("posterior"));
  if (request.residuals && !posterior.names.empty())
    refuse(spelling.name("residuals"), " are of one set of parameters, and not of a ",
           spelling.name("posterior"));
  std::size_t most = kMostDraws;
  choose(request, "draws", request.draws, 1, kMostDraws, most);
  for (std::vector<double>& own : posterior.values)
    own.resize(std::min(own.size(), most * posterior.names.size()));
}

std::size_t chosen_paths(const CallRequest& request) {
  std::size_t paths = 0;
  choose(request, "paths", request.paths, 1, kMostDraws, paths);
  return paths;
}

StudyOptions chosen_study(const CallRequest& request, const Model& model,
                          const SimulationOptions& paths, const Parameters& truth) {
  const Spelling& spelling = request.spelling;
  if (!request.fit && !(request.free.names.empty() && request.start.empty())) {
    refuse(spelling.name(request.start.empty() ? "free" : "start"), " is given: it needs ",
           spelling.on("fit"));
  }
  const bool is_one_set = truth.size() == model.info().parameters.size();
  Parameters start;  // With none, each run starts from its own truth.
  if (is_one_set || !request.start.empty())
    start = with_values(model, is_one_set ? truth : model.parameters(), request.start);
  FilterOptions filter = chosen_filter(request, model);
  filter.t0 = paths.t0;
  return {.runs = paths.runs,
          .steps = paths.steps,
          .dt = paths.dt,
          .seed = paths.seed,
          .inputs = paths.inputs,
          .filter = filter,
          .fit = request.fit,
          .free = request.free.names,
          .start = start,
          .smooth = request.smooth,
          .times = paths.times};
}

const std::vector<double>& chosen_quantiles(const CallRequest& request) {
  for (const double probability : request.quantiles) {
    if (probability <= 0 || probability >= 1)
      refuse(request.spelling.name("quantiles"), " has ", probability,
             ": each must be a number in (0, 1)");
  }
  return request.quantiles;
}

std::size_t chosen_forecast(const CallRequest& request) {
  std::size_t steps = 0;
  choose(request, "forecast", request.forecast, 0, kMostForecastSteps, steps);
  return steps;
}

std::size_t chosen_particles(const CallRequest& request) {
  if (request.particles && !request.check) {
    refuse(request.spelling.name("particles"), " is ", *request.particles, ": it needs ",
           request.spelling.on("check"));
  }
  std::size_t particles = 0;
  choose(request, "particles", request.particles, kFewestParticles, kMostParticles, particles);
  return particles;
}

std::string_view name_of(Precision precision) {
  return std::array{"regular", "on-bound", "flat", "unknown"}[static_cast<int>(precision)];
}

}  // namespace momenta::detail
