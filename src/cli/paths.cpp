#include "src/cli/paths.hpp"

#include <cmath>

#include "src/cli/console.hpp"
#include "src/front/choices.hpp"
#include "src/front/series.hpp"
#include "src/methods/runs.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

void read_inputs(const Arguments& arguments, const ModelInfo& info, SimulationOptions& options) {
  constexpr double kTimeSlack = 1e-6;  // In steps: a file may hold its times to fewer digits.
  const std::string path = arguments.text("inputs");
  if (info.inputs == 0)
    refuse("--inputs is '", path, "', but model '", info.name, "' takes no inputs");
  ReadOptions reading = chosen_reading(arguments.request, info);
  reading.needs_observations = false;
  const DataFile file = read_data(path, reading);
  for (const std::string& warning : file.warnings) warn(warning);
  const std::vector<double>& times = file.data.times;
  const bool is_even = options.times.empty();
  if (!arguments.request.steps && is_even) options.steps = times.size();
  if (file.data.runs() > 1 || times.size() < options.steps) {
    refuse(path, ": it must hold one run, with a row for each of the ", options.steps, " steps");
  }
  for (std::size_t row = 0; row < options.steps; ++row) {
    const auto count = static_cast<double>(row + 1);
    const double expected = is_even ? options.t0 + count * options.dt : options.times[row];
    if (std::abs(times[row] - expected) <= kTimeSlack * (expected - options.t0) / count) continue;
    refuse(path, ", line ", file.lines[row], ": time is ", times[row], ": by ",
           is_even ? "--t0 and --dt" : "--times", " it must be ", expected);
  }
  options.inputs.assign(file.data.inputs.begin(),
                        file.data.inputs.begin() + options.steps * info.inputs);
}

std::vector<ChosenPaths> read_times(const Arguments& arguments, const Model& model,
                                    const SimulationOptions& shared) {
  const CallRequest& request = arguments.request;
  check_no_spacing(request);
  ModelInfo wanted = model.info();
  if (arguments.has("inputs")) {
    wanted.inputs = 0;
    wanted.input_names.clear();
  }
  ReadOptions reading = chosen_reading(request, wanted);
  reading.needs_observations = false;
  for (const std::string& name : model.info().input_names) {
    if (arguments.has("inputs")) reading.columns.erase(name);
  }
  DataFile file = read_data(arguments.text("times"), reading);
  prepare_data(request, model, {.t0 = shared.t0}, warn, file);
  const std::size_t runs = file.data.runs();
  if (runs > 1 && request.runs && shared.runs != runs)
    refuse("--runs is ", shared.runs, ", but ", file.source, " has ", runs,
           ", and each is drawn once");
  std::vector<ChosenPaths> all(runs, {shared});
  for (std::size_t run = 0; run < runs; ++run) {
    SimulationOptions& own = all[run].options;
    Data rows;
    append_rows(file.data, run, rows);
    choose_times(request, rows.times, own);
    own.inputs = std::move(rows.inputs);
    if (!file.data.starts.empty()) own.t0 = file.data.starts[run];
    if (runs == 1) break;
    own.runs = 1;
    own.first_run = run;
    all[run].name = file.names[run];
  }
  return all;
}

}  // namespace

std::vector<ChosenPaths> chosen_paths(const Arguments& arguments, const Model& model,
                                      std::size_t default_runs) {
  const SimulationOptions shared = chosen_simulation(arguments.request, model, default_runs);
  std::vector<ChosenPaths> all{{shared}};
  if (arguments.has("times")) all = read_times(arguments, model, shared);
  if (!arguments.has("inputs")) return all;
  if (all.size() > 1)
    refuse("--times has several runs, so it must hold their inputs too: leave out --inputs");
  read_inputs(arguments, model.info(), all[0].options);
  return all;
}

}  // namespace momenta::detail
