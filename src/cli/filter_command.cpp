#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>

#include "momenta/predictions.hpp"
#include "momenta/smooth.hpp"
#include "src/cli/commands.hpp"
#include "src/cli/console.hpp"
#include "src/cli/headers.hpp"
#include "src/cli/plot.hpp"
#include "src/control/blocks.hpp"
#include "src/files/text.hpp"
#include "src/front/advice.hpp"
#include "src/front/choices.hpp"
#include "src/methods/choice.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

void check_plot_flags(const Arguments& arguments) {
  if (arguments.has("plot-run") && !arguments.has("plot"))
    refuse("--plot-run is '", arguments.text("plot-run"), "': it needs --plot");
  const std::filesystem::path path = arguments.text("plot");
  if (path == "-" ||
      (path.has_extension() && path.extension() != ".svg" && path.extension() != ".SVG"))
    refuse("--plot is '", path.string(), "': it must name an SVG file");
}

std::size_t run_to_plot(const Arguments& arguments, const DataFile& file) {
  if (!arguments.has("plot-run")) return 0;
  const auto found = std::find(file.names.begin(), file.names.end(), arguments.text("plot-run"));
  if (found == file.names.end())
    refuse("--plot-run is '", arguments.text("plot-run"), "': it must be the name of a run");
  return found - file.names.begin();
}

struct FilterTable {
  const ModelInfo& info;
  const DataFile& file;
  const FilterResult& result;
  const std::vector<double>& probabilities;
  const std::vector<double>& residuals;
  const Predictions& predicted;

  /// The result's rows start at `first` of the data's.
  void append_row(std::string& line, std::size_t row, std::size_t first = 0) const {
    const std::size_t d = info.states;
    const double* covariance = &result.covariances[row * d * d];
    append_cell(line, file.data.times[first + row]);
    for (std::size_t i = 0; i < d; ++i) append_cell(line, result.means[row * d + i]);
    for (std::size_t i = 0; i < d; ++i) append_cell(line, covariance[i * d + i]);
    for (std::size_t i = 0; i < d; ++i) {
      for (std::size_t j = i + 1; j < d; ++j) append_cell(line, covariance[i * d + j]);
    }
    append_cell(line, result.log_likelihoods[row]);
    for (int i = 0; i < info.states && !probabilities.empty(); ++i) {
      const Distribution& law = result.distributions[row];
      const auto marginal = law.empty() ? std::nullopt : std::optional(law.marginal(i));
      for (const double probability : probabilities)
        append_cell(line, marginal ? marginal->quantile(probability) : kMissing);
    }
    for (int k = 0; k < info.observations && !residuals.empty(); ++k)
      append_cell(line, residuals[row * info.observations + k]);
    for (std::size_t at = row * info.observations;
         at < (row + 1) * info.observations && !predicted.means.empty(); ++at) {
      append_cell(line, predicted.means[at]);
      append_cell(line, predicted.variances[at]);
      for (std::size_t k = 0; k < probabilities.size(); ++k)
        append_cell(line, predicted.quantiles[at * probabilities.size() + k]);
    }
  }

  void write(OutputFile& out) const {
    std::vector<std::string> names;
    for (const std::string& name : file.names) names.push_back(csv_text(name));
    const std::vector<std::size_t>& offsets = file.data.offsets;
    out.write(filter_header(info, probabilities, !residuals.empty(), !predicted.means.empty()));
    std::string line;
    for (const std::size_t row : file.input_order) {
      line = names[std::upper_bound(offsets.begin(), offsets.end(), row) - offsets.begin() - 1];
      append_row(line, row);
      out.write(line += '\n');
    }
  }
};

/// Writes a long run's plain table as it goes, if it can. The result then has only the summary.
std::optional<FilterResult> write_long_run(const Arguments& arguments, const Model& model,
                                           const DataFile& file, const Parameters& parameters,
                                           const FilterOptions& options, OutputFile* out) {
  // Below it, the memory saved is not worth a second pass.
  constexpr std::size_t kLongRun = 1 << 17;
  const CallRequest& request = arguments.request;
  if (arguments.command != "filter" || out == nullptr || file.data.runs() != 1 ||
      file.data.times.size() < kLongRun || !request.quantiles.empty() || request.residuals ||
      request.predictions || request.particles)
    return std::nullopt;
  const std::string name = csv_text(file.names[0]);
  const auto summary = filter_in_blocks(
      model, file.data, parameters, options, [&](std::size_t first, const FilterResult& block) {
        if (first == 0) out->write(filter_header(model.info(), {}, false, false));
        std::string line;
        for (std::size_t row = 0; row < block.log_likelihoods.size(); ++row) {
          FilterTable{model.info(), file, block, {}, {}, {}}.append_row(line = name, row, first);
          out->write(line += '\n');
        }
      });
  if (!summary) return std::nullopt;
  FilterResult result;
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
Json describe_run(const DataFile& file, std::size_t run, const RunSummary& summary) {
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
             {"nodes", summary.nodes}};
  if (summary.inaccurate) entry["worst_row"] = summary.worst_row + 1;
  if (summary.ok()) return entry;
  const std::size_t row = file.data.offsets[run] + summary.failed_at;
  entry.update({{"failed_at", summary.failed_at + 1},
                {"failed_line", file.lines[row]},
                {"failed_time", file.data.times[row]},
                {"cause", describe(summary.status)}});
  print_error(fmt::format("run {} failed at row {} (line {}, t = {}): {}{}",
                          Json(file.names[run]).dump(), summary.failed_at + 1, file.lines[row],
                          file.data.times[row], describe(summary.status),
                          usual_cause(file, row, summary)));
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

}  // namespace

int filter_command(const Arguments& arguments, const Model& model) {
  const bool smooths = arguments.command == "smooth";
  const Parameters shared = chosen_parameters(arguments, model);
  const CallRequest& request = arguments.request;
  const FilterOptions options = chosen_filter(request, model);
  const std::vector<double>& probabilities = chosen_quantiles(request);
  const std::uint64_t seed = request.seed.value_or(0);
  const std::size_t particles = chosen_particles(request);
  Destinations destinations(arguments);
  std::optional<OutputFile> plot;
  check_plot_flags(arguments);
  if (arguments.has("plot")) plot.emplace(arguments.text("plot"));
  const DataFile file = chosen_data(arguments, model, options);
  const Parameters parameters = chosen_sets(arguments, model, shared, file);
  const std::size_t plotted = run_to_plot(arguments, file);

  const auto written =
      write_long_run(arguments, model, file, parameters, options, destinations.results());
  const FilterResult result =
      written ? *written
              : (smooths ? smooth : filter)(model, file.data, parameters, options,
                                            {.distributions = !probabilities.empty()});
  Predictions predicted;
  if (OutputFile* out = destinations.results(); out != nullptr && !written) {
    const std::vector<double> transforms =
        request.residuals ? residuals(model, file.data, parameters, options, seed)
                          : std::vector<double>();
    if (request.predictions)
      predicted = predictions(model, file.data, parameters, options, probabilities);
    FilterTable{model.info(), file, result, probabilities, transforms, predicted}.write(*out);
  }
  if (plot) {
    plot->write(plot_run(model, file, parameters, options, {plotted, smooths, seed}));
    plot->commit();
  }

  Json runs = Json::array();
  for (std::size_t run = 0; run < result.runs.size(); ++run) {
    runs.push_back(describe_run(file, run, result.runs[run]));
    if (!arguments.has("params")) continue;
    runs.back()["parameters"] = describe_parameters(
        model, std::span(parameters).subspan(run * shared.size(), shared.size()));
  }
  const Adviser adviser{model, options, request.spelling, warn};
  adviser.warn_of_rows(result.runs);
  warn_of_error(file, result.runs, adviser);
  adviser.warn_of_predictions(result.runs, predicted.runs);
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
