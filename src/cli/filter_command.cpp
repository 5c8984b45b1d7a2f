#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "src/cli/commands.hpp"
#include "src/cli/console.hpp"
#include "src/cli/filter_table.hpp"
#include "src/cli/headers.hpp"
#include "src/cli/monitor.hpp"
#include "src/cli/plot.hpp"
#include "src/control/blocks.hpp"
#include "src/files/text.hpp"
#include "src/front/advice.hpp"
#include "src/front/choices.hpp"
#include "src/front/series.hpp"
#include "src/front/surprise.hpp"
#include "src/methods/choice.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// Writes a long run's plain table as it goes, if it can. The result then has only the summary and
/// the log-likelihoods.
std::optional<FilterResult> write_long_run(const Arguments& arguments, const Model& model,
                                           const DataFile& file, const Parameters& parameters,
                                           const FilterOptions& options, OutputFile* out) {
  // Below it, the memory saved is not worth a second pass.
  constexpr std::size_t kLongRun = 1 << 17;
  const CallRequest& request = arguments.request;
  if (arguments.command != "filter" || out == nullptr || file.data.runs() != 1 ||
      file.data.times.size() < kLongRun || !request.quantiles.empty() || request.residuals ||
      request.predictions || request.particles || arguments.has("dates") ||
      !model.info().state_reports.empty())
    return std::nullopt;
  const std::string name = csv_text(file.names[0]);
  FilterResult result;
  const auto summary = filter_in_blocks(
      model, file.data, parameters, options, [&](std::size_t first, FilterResult block) {
        if (first == 0) out->write(filter_header(model.info(), {}, false, false));
        std::string line;
        RowEstimates found{};
        found.states = std::move(block);
        for (std::size_t row = 0; row < found.states.log_likelihoods.size(); ++row) {
          result.log_likelihoods.push_back(found.states.log_likelihoods[row]);
          FilterTable{model.info(), file, found}.append_row(line = name, row, first);
          out->write(line += '\n');
        }
      });
  if (!summary) return std::nullopt;
  result.backend = execution_for(model, options, size_of(file.data)).backend;
  result.runs = {*summary};
  return result;
}

/// What is most often behind a failure.
std::string usual_cause(const DataFile& file, std::size_t row, const RunSummary& summary) {
  const std::size_t width = file.data.observations.size() / file.data.times.size();
  const std::span observed(&file.data.observations[row * width], width);
  switch (summary.status) {
    case Status::kImpossibleObservation:
      return fmt::format("; it is {}", fmt::join(observed, ", "));
    case Status::kDynamicsNotFinite:
    case Status::kSensorNotFinite: return "; if a state must keep within bounds, declare its range";
    case Status::kDiverged:
    case Status::kUnresolved:
      return summary.failed_at == 0 ? "; if the first row is far from the start, set --t0" : "";
    default: return "";
  }
}

/// Also prints the run's failure, if it has one.
Json describe_run(const Model& model, const DataFile& file, std::size_t run,
                  const RunSummary& summary) {
  Json entry{{"run", file.names[run]},
             {"status", summary.ok() ? "ok" : "failed"},
             {"log_likelihood", summary.log_likelihood},
             {"lowest_order", summary.lowest_order},
             {"coarse", summary.coarse},
             {"sharp_rows", summary.sharp_rows},
             {"tail_rows", summary.tail_rows},
             {"error_estimate", summary.error_estimate},
             {"most_pieces", summary.most_pieces},
             {"inaccurate", summary.inaccurate},
             {"method", momenta::name_of(summary.method)},
             {"log_likelihood_error", summary.log_likelihood_error},
             {"nodes", summary.nodes},
             {"unfinished", summary.unfinished}};
  if (summary.inaccurate) entry["worst_row"] = summary.worst_row + 1;
  if (summary.ok()) return entry;
  const std::size_t row = file.data.offsets[run] + summary.failed_at;
  entry.update({{"failed_at", summary.failed_at + 1},
                {"failed_line", file.lines[row]},
                {"failed_time", file.data.times[row]},
                {"cause", describe(summary.status)}});
  std::string cause = fault_in_data(model, file.data, run, summary);
  if (cause.empty()) cause = words(describe(summary.status), usual_cause(file, row, summary));
  print_error(fmt::format("run {} failed at row {} (line {}, t = {}): {}",
                          Json(file.names[run]).dump(), summary.failed_at + 1, file.lines[row],
                          file.data.times[row], cause));
  return entry;
}

/// Names the worst run, and counts the others.
void warn_of_error(const DataFile& file, std::span<const RunSummary> runs, const Adviser& adviser) {
  const std::size_t run = least_accurate(runs);
  if (run == runs.size()) return;
  const auto count = std::ranges::count_if(runs, &RunSummary::inaccurate);
  const RunSummary& worst = runs[run];
  const std::size_t row = file.data.offsets[run] + worst.worst_row;
  const std::string miss =
      worst.error_estimate > adviser.options.tolerance
          ? fmt::format("at row {} (line {}, t = {}) it may be off by {:.2g} posterior sd",
                        worst.worst_row + 1, file.lines[row], file.data.times[row],
                        worst.error_estimate)
          : fmt::format("its log-likelihood may be off by {:.2g}", worst.log_likelihood_error);
  warn(fmt::format("run {} misses the tolerance, {}{}: {}; {}", Json(file.names[run]).dump(),
                   adviser.options.tolerance,
                   count > 1 ? words(", as the worst of ", count, " runs that do") : "", miss,
                   adviser.remedy(worst.method)));
}

/// Adds each run's distance and noise to its entry, and prints the farthest.
void report_particles(const std::vector<SecondOpinion>& opinions, Json& runs) {
  const SecondOpinion* worst = nullptr;
  std::size_t failed = 0;
  for (std::size_t run = 0; run < opinions.size(); ++run) {
    const auto& [distance, noise] = opinions[run];
    runs[run]["check"]["particles"] = {{"mean", distance.mean},
                                       {"log_likelihood", distance.log_likelihood},
                                       {"mean_noise", noise.mean},
                                       {"log_likelihood_noise", noise.log_likelihood}};
    failed += std::isnan(distance.mean) ? 1 : 0;
    if (distance.mean >= (worst != nullptr ? worst->distance.mean : 0)) worst = &opinions[run];
  }
  if (worst == nullptr) return print_note("check: with particles, no run could be compared");
  print_note(fmt::format(
      "check: with particles, the means differ by up to {:.1e} posterior sd (their own noise: "
      "{:.1e}) and the log-likelihood by {:.1e} (noise: {:.1e}){}",
      worst->distance.mean, worst->noise.mean, worst->distance.log_likelihood,
      worst->noise.log_likelihood, failed > 0 ? "; " + counted(failed, "run") + " failed" : ""));
}

/// Adds each run's estimate to its entry, and prints the worst.
void report_check(const std::vector<ErrorEstimate>& estimates, Json& runs) {
  const auto report = [&](const char* key, const char* change, Sensitivity ErrorEstimate::*which) {
    Sensitivity worst{0, 0};
    std::size_t failed = 0;
    for (std::size_t run = 0; run < estimates.size(); ++run) {
      const Sensitivity& moved = estimates[run].*which;
      runs[run]["check"][key] = {{"mean", moved.mean}, {"log_likelihood", moved.log_likelihood}};
      worst = {max(worst.mean, moved.mean), max(worst.log_likelihood, moved.log_likelihood)};
      failed += std::isnan(moved.mean) ? 1 : 0;
    }
    print_note(failed == estimates.size()
                   ? fmt::format("check: {}, no run could be compared", change)
                   : fmt::format("check: {}, the means move by up to {:.1e} posterior sd and the "
                                 "log-likelihood by {:.1e}{}",
                                 change, worst.mean, worst.log_likelihood,
                                 failed > 0 ? "; " + counted(failed, "run") + " failed" : ""));
  };
  report("lower_order", "with less detail", &ErrorEstimate::lower_order);
  report("halved_substeps", "with halved substeps", &ErrorEstimate::halved_substeps);
}

void check_paths_alone(const CallRequest& request) {
  if (!request.paths || (request.quantiles.empty() && !request.predictions && !request.residuals))
    return;
  refuse(
      "--paths takes the place of each row's law, and so of --quantiles, --predictions and "
      "--residuals");
}

}  // namespace

int filter_command(const Arguments& arguments, const Model& model) {
  const bool smooths = arguments.command == "smooth";
  const Parameters shared = chosen_parameters(arguments, model);
  CallRequest request = arguments.request;
  request.quantiles.clear();
  for (const double probability : arguments.request.quantiles) {  // Each names a column.
    if (std::ranges::count(request.quantiles, probability) == 0)
      request.quantiles.push_back(probability);
  }
  const FilterOptions options = chosen_filter(request, model);
  const std::vector<double>& probabilities = chosen_quantiles(request);
  const std::uint64_t seed = request.seed.value_or(0);
  const std::size_t particles = chosen_particles(request);
  const std::size_t path_count = chosen_paths(request);
  check_paths_alone(request);
  Destinations destinations(arguments);
  const DataFile file = chosen_data(arguments, model, options);
  const Parameters parameters = chosen_sets(arguments, model, shared, file);
  const ParameterDraws posterior = chosen_posterior(arguments, model, file);
  const std::size_t plotted = run_to_plot(arguments, file.names);

  const bool plots_dates = file.dates && destinations.plot() != nullptr;
  const std::vector<Date> row_dates = arguments.has("dates") || plots_dates
                                          ? dates_of_rows(request, model.info(), file)
                                          : std::vector<Date>();
  const auto dates = std::span(row_dates).first(arguments.has("dates") ? row_dates.size() : 0);

  OutputFile* const out = destinations.results();
  RowEstimates found{};
  FilterResult& result = found.states;
  SmoothedPaths paths;
  if (path_count > 0) {
    paths = smooth_paths(model, file.data, parameters,
                         {path_count, seed, posterior, Monitor(model).watching(options)});
    result.runs = paths.runs;
    result.backend = paths.backend;
    if (out != nullptr) write_paths(*out, model.info(), file, paths, path_count, dates);
  } else if (auto written = write_long_run(arguments, model, file, parameters, options, out)) {
    result = *std::move(written);
  } else {
    found = estimate_rows(request, model, file.data, parameters, Monitor(model).watching(options),
                          {.smooths = smooths, .posterior = posterior});
    if (out != nullptr) FilterTable{model.info(), file, found, probabilities, dates}.write(*out);
  }
  if (OutputFile* plot = destinations.plot())
    plot->write(
        plot_run(model, file, parameters, options, {plotted, smooths, seed, posterior, row_dates}));

  Json runs = Json::array();
  for (std::size_t run = 0; run < result.runs.size(); ++run) {
    runs.push_back(describe_run(model, file, run, result.runs[run]));
    if (!found.failures.empty()) runs.back()["failed_draws"] = found.failures[run];
    if (!paths.misses.empty()) runs.back()["paths_miss"] = paths.misses[run];
    if (!arguments.has("params")) continue;
    runs.back()["parameters"] = describe_parameters(
        model, std::span(parameters).subspan(run * shared.size(), shared.size()));
  }
  const Adviser adviser{model, options, request.spelling, warn};
  const SurpriseCheck surprise{request, model, file, warn};
  surprise.of_rows(result.log_likelihoods);
  if (path_count > 0 && posterior.names.empty()) surprise.of(parameters, options);
  adviser.warn_of_rows(result.runs);
  warn_of_error(file, result.runs, adviser);
  adviser.warn_of_predictions(result.runs, found.predictions.runs);
  adviser.warn_of(found, file.names);
  adviser.warn_of(paths, file.names);
  if (request.check) report_check(estimate_error(model, file.data, parameters, options), runs);
  if (particles > 0)
    report_particles(
        check_with_particles(model, file.data, result, particles, parameters, options, seed), runs);
  Json summary = describe_setup(model, shared, options, result.backend);
  summary["runs"] = std::move(runs);
  destinations.commit(summary);
  return std::all_of(result.runs.begin(), result.runs.end(),
                     [](const RunSummary& run) { return run.ok(); })
             ? kSuccess
             : kRunFailed;
}

}  // namespace momenta::detail
