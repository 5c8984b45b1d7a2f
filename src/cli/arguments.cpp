#include "src/cli/arguments.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <limits>

#include "momenta/model_file.hpp"
#include "src/cli/console.hpp"
#include "src/files/date.hpp"
#include "src/files/read_parameters.hpp"
#include "src/files/text.hpp"
#include "src/inference/validation.hpp"
#include "src/model/catalogue.hpp"
#include "src/text/message.hpp"
#include "src/text/place.hpp"

namespace momenta::detail {
namespace {

using Names = std::vector<std::string_view>;

// In the order of their enumerations.
Names names(Backend /*tag*/) { return {"auto", "cpu", "cuda"}; }
Names names(Prediction /*tag*/) { return {"cumulant", "tme", "gaussian", "euler"}; }
Names names(Update /*tag*/) { return {"auto", "nodes", "kernel"}; }
Names names(Frame /*tag*/) { return {"whitened", "axes"}; }
Names names(Repair /*tag*/) { return {"lower-order", "none"}; }

template <class Choice>
void choose(const Arguments& arguments, const std::string& flag, Choice& choice) {
  if (!arguments.has(flag)) return;
  const Names known = names(choice);
  const auto found = std::find(known.begin(), known.end(), arguments.text(flag));
  if (found == known.end()) refuse_name("--" + flag, arguments.text(flag), known);
  choice = static_cast<Choice>(found - known.begin());
}

double finite_number(const std::string& name, const std::string& text) {
  const std::optional<double> value = parse_number(text);
  if (!value) refuse(name, " is '", text, "': it must be a finite number");
  return *value;
}

int small_whole(const Arguments& arguments, const std::string& flag, int otherwise, int least,
                int most) {
  return static_cast<int>(arguments.whole(flag, otherwise, least, most));
}

Execution chosen_execution(const Arguments& arguments) {
  constexpr int kMost = 4096;
  Execution execution{.threads = small_whole(arguments, "threads", 0, 0, kMost),
                      .device = small_whole(arguments, "device", 0, 0, kMost),
                      .fused = arguments.has("fused")};
  choose(arguments, "backend", execution.backend);
  resolve_backend(execution);
  return execution;
}

bool has_model(const std::vector<Model>& models, const std::string& name) {
  return std::ranges::any_of(models, [&](const Model& model) { return model.info().name == name; });
}

bool starts_at_first_rows(const Arguments& arguments) {
  return arguments.has("data") && arguments.text("t0") == "first";
}

bool starts_on_a_date(const Arguments& arguments) {
  const std::string start = arguments.text("t0");
  return arguments.has("data") && !parse_number(start) && parse_date(start).any();
}

double common_start(const Arguments& arguments) {
  return starts_at_first_rows(arguments) || starts_on_a_date(arguments) ? 0
                                                                        : arguments.number("t0", 0);
}

DataFile read_file(const Arguments& arguments, const std::string& flag, const ModelInfo& info) {
  const ReadOptions options{.observations = info.observations,
                            .inputs = info.inputs,
                            .needs_observations = flag == "data",
                            .columns = arguments.assignments("column"),
                            .time_unit = arguments.text("time-unit"),
                            .encoding = arguments.text("encoding"),
                            .delimiter = arguments.text("delimiter"),
                            .decimal = arguments.text("decimal"),
                            .observation_names = info.observation_names,
                            .input_names = info.input_names,
                            .date_order = arguments.text("date-order"),
                            .missing = arguments.has("missing") ? arguments.flags.at("missing")
                                                                : std::vector<std::string>{},
                            .wide = arguments.has("wide"),
                            .dt = arguments.number("dt", 0),
                            .t0 = common_start(arguments),
                            .origin = starts_on_a_date(arguments) ? arguments.text("t0") : ""};
  DataFile file = arguments.table && flag == "data"
                      ? parse_data(*arguments.table, arguments.text(flag), options)
                      : read_data(arguments.text(flag), options);
  for (const std::string& warning : file.warnings) warn(warning);
  return file;
}

/// A file's times are often a calendar's, while a model starts at 0 and has its own unit.
void warn_of_time_defaults(const Arguments& arguments, const DataFile& file) {
  constexpr double kManyRows = 50;
  constexpr double kMonth = 28;
  const Data& data = file.data;
  const std::size_t rows = data.offsets[1];
  const double first = data.times[0];
  const double spacing =
      rows > 2 ? (data.times[rows - 1] - first) / static_cast<double>(rows - 1) : 0;
  if (spacing == 0) return;
  const std::string prefix = Place{arguments.text("data")}.prefix();
  if (file.dates && !arguments.has("time-unit") && spacing >= kMonth)
    warn(words(prefix, "dates are counted in days, so the rows are about ", std::lround(spacing),
               " apart; --time-unit gives the model's own unit"));
  if (!file.dates && !arguments.has("t0") && data.starts.empty() && first > kManyRows * spacing)
    warn(words(prefix, "the first row is at t = ", first,
               ", long after the initial law at 0; --t0 gives that law's time"));
}

void read_inputs(const Arguments& arguments, const ModelInfo& info, SimulationOptions& options) {
  constexpr double kRounding = 1e-6;  // In steps.
  const std::string path = arguments.text("inputs");
  if (info.inputs == 0)
    refuse("--inputs is '", path, "', but model '", info.name, "' takes no inputs");
  const DataFile file = read_file(arguments, "inputs", info);
  const std::vector<double>& times = file.data.times;
  if (!arguments.has("steps")) options.steps = times.size();
  if (file.data.runs() > 1 || times.size() < options.steps) {
    refuse(path, ": it must hold one run, with a row for each of the ", options.steps, " steps");
  }
  for (std::size_t row = 0; row < options.steps; ++row) {
    const double expected = options.t0 + static_cast<double>(row + 1) * options.dt;
    if (std::abs(times[row] - expected) <= kRounding * options.dt) continue;
    refuse(path, ", line ", file.lines[row], ": time is ", times[row],
           ": by --t0 and --dt it must be ", expected);
  }
  options.inputs.assign(file.data.inputs.begin(),
                        file.data.inputs.begin() + options.steps * info.inputs);
}

}  // namespace

std::string_view name_of(Backend backend) { return names(backend)[int(backend)]; }
std::string_view name_of(Prediction prediction) { return names(prediction)[int(prediction)]; }
std::string_view name_of(Update update) { return names(update)[int(update)]; }
std::string_view name_of(Frame frame) { return names(frame)[int(frame)]; }
std::string_view name_of(Repair repair) { return names(repair)[int(repair)]; }

double Arguments::number(const std::string& flag, double otherwise) const {
  return has(flag) ? finite_number("--" + flag, text(flag)) : otherwise;
}

std::uint64_t Arguments::whole(const std::string& flag, std::uint64_t otherwise,
                               std::uint64_t least, std::uint64_t most) const {
  if (!has(flag)) return otherwise;
  const std::string given = text(flag);
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(given.data(), given.data() + given.size(), value);
  if (error != std::errc() || end != given.data() + given.size() || value < least || value > most) {
    refuse("--", flag, " is '", given, "': it must be a whole number from ", least, " to ", most);
  }
  return value;
}

std::vector<std::string> Arguments::list(const std::string& flag) const {
  std::vector<std::string> items;
  if (!has(flag)) return items;
  for (const std::string& value : flags.at(flag)) {
    items.emplace_back();
    for (const char letter : value) {
      if (letter == ',') items.emplace_back();
      if (letter != ',' && letter != ' ') items.back() += letter;
    }
  }
  return items;
}

std::map<std::string, std::string> Arguments::assignments(const std::string& flag) const {
  std::map<std::string, std::string> pairs;
  if (!has(flag)) return pairs;
  for (const std::string& value : flags.at(flag)) {
    const std::size_t equals = value.find('=');
    if (equals == std::string::npos)
      refuse("--", flag, " is '", value, "': it must have the form NAME=VALUE");
    if (!pairs.emplace(value.substr(0, equals), value.substr(equals + 1)).second) {
      refuse("--", flag, " gives ", value.substr(0, equals), " twice: each name may be given once");
    }
  }
  return pairs;
}

bool names_model_file(const Arguments& arguments, const std::vector<Model>& models) {
  const std::string name = arguments.text("model");
  return (name.ends_with(".model") || name.find('/') != std::string::npos) &&
         !has_model(models, name);
}

Model chosen_model(const Arguments& arguments, const std::vector<Model>& models) {
  if (names_model_file(arguments, models)) return read_model(arguments.text("model"));
  const std::string name = arguments.text("model");
  std::error_code unreadable;
  if (arguments.has("model") && !has_model(models, name) &&
      std::filesystem::exists(name + ".model", unreadable))
    refuse("unknown model '", name, "': did you mean the file ", name, ".model?");
  if (arguments.has("model")) return find_model(models, name);
  if (models.size() != 1)
    refuse("--model is needed: a .model file, or a name that the command `models` lists");
  return models.front();
}

Parameters chosen_parameters(const Arguments& arguments, const Model& model,
                             const std::string& further) {
  std::vector<std::pair<std::string, double>> changes;
  for (const std::string& flag : {std::string("param"), further}) {
    for (const auto& [name, text] : arguments.assignments(flag)) {
      changes.emplace_back(name, finite_number(words("--", flag, " ", name), text));
    }
  }
  return model.parameters(changes);
}

FilterOptions chosen_filter(const Arguments& arguments, const Model& model) {
  FilterOptions options = arguments.has("paper") ? FilterOptions::paper() : FilterOptions{};
  options.order = small_whole(arguments, "order", 0, 2, max_order(model.info().states));
  options.expansion_order =
      small_whole(arguments, "expansion-order", options.expansion_order, 1, kMaxExpansionOrder);
  options.t0 = common_start(arguments);
  options.max_step = arguments.number("max-step", kInfinity);
  options.tolerance = arguments.text("tolerance") == "off"
                          ? kNoTolerance
                          : arguments.number("tolerance", options.tolerance);
  options.max_pieces = small_whole(arguments, "max-pieces", 0, 1, kMaxPieces);
  choose(arguments, "prediction", options.prediction);
  choose(arguments, "update", options.update);
  choose(arguments, "frame", options.frame);
  choose(arguments, "repair", options.repair);
  options.execution = chosen_execution(arguments);
  return checked(model.info(), options);
}

SimulationOptions chosen_simulation(const Arguments& arguments, const Model& model) {
  constexpr std::uint64_t kMostRuns = 1'000'000'000'000;
  constexpr std::uint64_t kMostSteps = 100'000'000;
  SimulationOptions options{
      .runs = arguments.whole("runs", arguments.command == "study" ? 1000 : 1, 1, kMostRuns),
      .steps = arguments.whole("steps", model.info().steps, 1, kMostSteps),
      .dt = arguments.number("dt", model.info().dt),
      .t0 = arguments.number("t0", 0),
      .seed = chosen_seed(arguments),
      .execution = chosen_execution(arguments)};
  if (options.dt <= 0) refuse("--dt is ", options.dt, ": it must be positive");
  if (arguments.has("inputs")) read_inputs(arguments, model.info(), options);
  return options;
}

std::uint64_t chosen_seed(const Arguments& arguments) {
  return arguments.whole("seed", 0, 0, std::numeric_limits<std::uint64_t>::max());
}

Parameters chosen_sets(const Arguments& arguments, const Model& model, const Parameters& shared,
                       const DataFile& file) {
  if (!arguments.has("params")) return shared;
  Parameters sets;
  for (std::size_t run = 0; run < file.data.runs(); ++run)
    sets.insert(sets.end(), shared.begin(), shared.end());
  std::vector<std::string> warnings;
  const std::map<std::string, std::string> flagged = arguments.assignments("param");
  for (const auto& [run, name, value, line] :
       read_parameters(arguments.text("params"), file.names, warnings)) {
    try {
      if (flagged.contains(name)) refuse(name, " is also given by --param: give it once");
      const std::size_t index = model.parameter_index(name);
      sets[run * shared.size() + index] = model.parameters({{name, value}})[index];
    } catch (const InvalidArgument& error) {
      refuse(arguments.text("params"), ", line ", line, ": ", error.what());
    }
  }
  for (const std::string& warning : warnings) warn(warning);
  return sets;
}

void add_forecast(const Arguments& arguments, const Model& model, DataFile& file) {
  constexpr std::uint64_t kMostSteps = 10'000'000;
  const std::size_t steps = arguments.whole("forecast", 0, 0, kMostSteps);
  if (steps == 0) return;
  if (model.info().inputs > 0) {
    refuse("model '", model.info().name,
           "' needs its inputs for a forecast: in place of --forecast, add rows to the data with "
           "the inputs and no observation");
  }
  const std::vector<std::size_t> offsets = file.data.offsets;
  file.data = with_forecast(file.data, steps, arguments.number("dt", 0));
  std::vector<std::size_t> order;
  std::vector<std::size_t> lines(file.data.times.size());
  for (const std::size_t row : file.input_order) {
    const std::size_t run = std::ranges::upper_bound(offsets, row) - offsets.begin() - 1;
    for (std::size_t k = 0; k <= (row + 1 == offsets[run + 1] ? steps : 0); ++k) {
      order.push_back(row + run * steps + k);
      lines[order.back()] = file.lines[row];
    }
  }
  file.input_order = std::move(order);
  file.lines = std::move(lines);
}

DataFile chosen_data(const Arguments& arguments, const Model& model, const FilterOptions& options) {
  if (arguments.number("dt", 1) <= 0)
    refuse("--dt is ", arguments.text("dt"), ": it must be positive");
  DataFile file = read_file(arguments, "data", model.info());
  Data& data = file.data;
  if (arguments.has("dt") && file.has_times && !arguments.has("forecast"))
    refuse("--dt is '", arguments.text("dt"),
           "', but the file has times of its own, and there is no --forecast");
  if (arguments.has("t0") && !data.starts.empty())
    refuse("--t0 and --column t0 both give the start: choose one");
  for (std::size_t run = 0; run < data.runs(); ++run) {
    if (starts_at_first_rows(arguments)) data.starts.push_back(data.times[data.offsets[run]]);
    FilterOptions own = options;
    if (!data.starts.empty()) own.t0 = data.starts[run];
    for (std::size_t row = data.offsets[run]; row < data.offsets[run + 1]; ++row) {
      const bool first = row == data.offsets[run];
      const std::string fault =
          interval_fault(model.info(), own, first ? own.t0 : data.times[row - 1], data.times[row]);
      if (fault.empty()) continue;
      refuse(arguments.text("data"), ", line ", file.lines[row], ": ", fault,
             first ? " (--t0 sets t0)" : "");
    }
  }
  warn_of_time_defaults(arguments, file);
  return file;
}

}  // namespace momenta::detail
