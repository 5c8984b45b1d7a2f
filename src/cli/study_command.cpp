#include <fmt/format.h>

#include "src/backends/engine.hpp"
#include "src/cli/checkpoint.hpp"
#include "src/cli/commands.hpp"
#include "src/cli/console.hpp"
#include "src/cli/paths.hpp"
#include "src/cli/team.hpp"
#include "src/front/advice.hpp"
#include "src/front/choices.hpp"
#include "src/inference/study_runner.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

StudyOptions study_for(const Team& team, const Arguments& arguments, const Model& model,
                       const Parameters& truth) {
  const CallRequest& request = arguments.request;
  const std::vector<ChosenPaths> paths = chosen_paths(arguments, model, StudyOptions{}.runs);
  if (paths.size() > 1)
    refuse(arguments.text("times"), ": it has ", paths.size(),
           " runs, and a study takes the times of one");
  StudyOptions options = chosen_study(request, model, paths[0].options, truth);
  // A study that began with no tolerance goes on with none.
  const bool has_none = team.rank() == 0 && arguments.has("checkpoint") &&
                        Checkpoint::has_no_tolerance(arguments.text("checkpoint"));
  if (team.gather({has_none ? 1.0 : 0.0})[0] != 0 && !request.tolerance)
    options.filter.tolerance = kNoTolerance;
  if (!request.device && device_count() > 0)
    options.filter.execution.device = team.local_rank() % device_count();
  return options;
}

/// Everything that the statistics depend on.
Json describe_study(const Model& model, const Parameters& parameters, const StudyOptions& options,
                    Backend backend) {
  Json setup = describe_setup(model, parameters, options.filter, backend);
  setup.update({{"runs", options.runs},
                {"steps", options.steps},
                {"dt", options.dt},
                {"seed", options.seed}});
  if (!model.info().fingerprint.empty()) setup["model_fingerprint"] = model.info().fingerprint;
  if (!options.inputs.empty()) setup["inputs"] = options.inputs;
  if (!options.times.empty()) setup["times"] = options.times;
  if (options.smooth) setup["smooth"] = true;
  if (options.fit)
    setup["fit"] = {{"free", options.free}, {"start", describe_parameters(model, options.start)}};
  return setup;
}

void add_statistics(const StudyResult& result, Json& summary) {
  Json failures = Json::object();
  for (const auto& [status, count] : result.failures)
    failures[std::string(describe(status))] = count;
  summary.update({{"failed", result.failed},
                  {"failures", failures},
                  {"repaired", result.repaired},
                  {"coarse", result.coarse},
                  {"sharp", result.sharp},
                  {"tail", result.tail},
                  {"inaccurate", result.inaccurate},
                  {"split", result.split},
                  {"mean_abs_error", result.abs_error.mean},
                  {"mean_abs_error_std_error", result.abs_error.std_error},
                  {"mean_log_likelihood", result.log_likelihood.mean},
                  {"simulation_seconds", result.simulation_seconds},
                  {"filter_seconds", result.filter_seconds}});
  if (summary.contains("smooth")) {
    summary.update({{"smoothed_abs_error", result.smoothed_abs_error.mean},
                    {"smoothed_abs_error_std_error", result.smoothed_abs_error.std_error},
                    {"smooth_seconds", result.smooth_seconds}});
  }
  if (result.estimators.empty()) return;
  summary.update({{"fit_seconds", result.fit_seconds},
                  {"fits_failed", result.fits_failed},
                  {"fits_rough", result.fits_rough}});
  for (const EstimatorStatistics& estimator : result.estimators) {
    summary["estimators"][estimator.parameter] = {{"bias", estimator.error.mean},
                                                  {"bias_std_error", estimator.error.std_error},
                                                  {"spread", estimator.error.spread},
                                                  {"coverage", estimator.coverage},
                                                  {"irregular", estimator.irregular}};
  }
}

/// A model from a file is known by its content, so the file may be renamed. With no tolerance,
/// the settings are those of a release that had none.
Json checkpoint_settings(Json setup) {
  if (setup.contains("model_fingerprint")) setup["model"] = "a model file";
  if (Json& options = setup["options"]; options["tolerance"].is_null()) {
    options.erase("tolerance");
    options.erase("max_pieces");
  }
  return setup;
}

std::string readable_summary(const Model& model, const StudyOptions& options,
                             const StudyResult& result) {
  const FilterOptions filter = checked(model.info(), options.filter);
  std::string text = fmt::format(
      "{}: {} runs of {} steps {}, seed {}\n", model.info().name, result.runs, result.steps,
      options.times.empty() ? fmt::format("of {}", options.dt) : "at the given times",
      options.seed);
  const auto row = [&](std::string_view name, const std::string& value) {
    text += fmt::format("  {:<21}{}\n", name, value);
  };
  const auto with_error = [](const Average& average) {
    return fmt::format("{:.6g} ± {:.2g}", average.mean, average.std_error);
  };
  row("filter",
      fmt::format("method {}, order {}, prediction {}, update {}, frame {}, repair {}",
                  momenta::name_of(filter.method), filter.order, name_of(filter.prediction),
                  name_of(filter.update), name_of(filter.frame), name_of(filter.repair)));
  const bool fell_back =
      filter.execution.backend == Backend::kAuto && result.backend == Backend::kCpu;
  row("back end",
      fmt::format("{}{}", name_of(result.backend),
                  !fell_back            ? ""
                  : device_count() == 0 ? " (no GPU is available to this program)"
                                        : " (too few runs to fill the GPU, or it cannot be used)"));
  row("failed runs", std::to_string(result.failed));
  for (const auto& [status, count] : result.failures)
    row("", fmt::format("{}: {}", count, describe(status)));
  if (filter.tolerance < kNoTolerance)
    row("inaccurate runs", fmt::format("{} at a tolerance of {}; {} in pieces", result.inaccurate,
                                       filter.tolerance, counted(result.split, "run")));
  row("repaired runs", std::to_string(result.repaired));
  row("mean absolute error", with_error(result.abs_error));
  if (options.smooth)
    row("  when smoothed",
        fmt::format("{}; {:.3g} s", with_error(result.smoothed_abs_error), result.smooth_seconds));
  row("mean log-likelihood", with_error(result.log_likelihood));
  row("time",
      fmt::format("{:.3g} s filtering ({:.3g} µs a run and step), {:.3g} s simulating",
                  result.filter_seconds,
                  1e6 * result.filter_seconds / static_cast<double>(result.runs * result.steps),
                  result.simulation_seconds));
  if (!options.fit) return text;
  row("fits", fmt::format("{} did not converge; {:.3g} s", result.fits_failed, result.fit_seconds));
  for (const EstimatorStatistics& estimator : result.estimators) {
    row(estimator.parameter,
        fmt::format("bias {}, spread {:.4g}, 95% coverage {:.1f}%, {} on a bound or flat",
                    with_error(estimator.error), estimator.error.spread, 100 * estimator.coverage,
                    estimator.irregular));
  }
  return text;
}

}  // namespace

int study_command(const Arguments& arguments, const Model& model) {
  const Team team;
  const Parameters parameters = chosen_parameters(arguments, model);
  StudyOptions options = study_for(team, arguments, model, parameters);
  Json summary = describe_study(model, parameters, options,
                                study_execution(model, options, team.size()).backend);
  StudyHooks hooks{team.rank(), team.size(),
                   [&](const std::vector<double>& own) { return team.gather(own); }};

  const bool leads = team.rank() == 0;
  std::optional<Destinations> destinations;
  std::optional<Checkpoint> checkpoint;
  std::optional<ProgressLine> progress;
  if (leads) destinations.emplace(arguments);
  if (leads && arguments.has("checkpoint")) {
    hooks.resume =
        checkpoint.emplace(arguments.text("checkpoint"), checkpoint_settings(summary)).load();
    hooks.after_chunk = [&](const StudyTotals& totals) { checkpoint->save(totals); };
  }
  if (leads) {
    progress.emplace(options.runs);
    options.progress = [&](std::size_t done) { progress->show(done); };
  }
  const StudyResult result = run_study(model, options, parameters, hooks);
  progress.reset();

  if (leads) {
    Adviser{model, options.filter, arguments.request.spelling, warn}.warn_of(result);
    summary["backend"] = name_of(result.backend);
    add_statistics(result, summary);
    summary["processes"] = team.size();
    if (OutputFile* out = destinations->results())
      out->write(readable_summary(model, options, result));
    destinations->commit(summary);
  }
  team.finish();
  return kSuccess;
}

}  // namespace momenta::detail
