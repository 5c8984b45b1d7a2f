#include "src/front/series.hpp"

#include <algorithm>
#include <cmath>

#include <unistd.h>
#include "src/front/choices.hpp"
#include "src/front/columns.hpp"
#include "src/methods/validation.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {
namespace {

template <class Kind>
const Kind* start_as(const CallRequest& request) {
  return request.t0 ? std::get_if<Kind>(&*request.t0) : nullptr;
}

TimeUnit unit_of(const CallRequest& request, const ModelInfo& info) {
  return ReadOptions{.time_unit = request.time_unit,
                     .spelling = request.spelling,
                     .model_time_unit = info.time_unit}
      .unit();
}

/// The mean time between the rows of runs `first` to `last` - 1; 0 if they have fewer than two
/// gaps.
double mean_spacing(const Data& data, std::size_t first, std::size_t last) {
  double duration = 0;
  std::size_t gaps = 0;
  for (std::size_t run = first; run < last; ++run) {
    duration += data.times[data.offsets[run + 1] - 1] - data.times[data.offsets[run]];
    gaps += data.offsets[run + 1] - data.offsets[run] - 1;
  }
  return gaps < 2 ? 0 : duration / static_cast<double>(gaps);
}

/// With no unit given, dates are counted in days, which seldom suits rows a month or a second
/// apart.
void warn_of_days(const CallRequest& request, const ModelInfo& info, const DataFile& file,
                  const Warn& warn) {
  constexpr double kShortestMonth = 28;
  constexpr double kTwoMinutes = 120 / kSecondsOfADay;
  const double spacing = mean_spacing(file.data, 0, file.data.runs());
  if (!request.time_unit.empty() || !info.time_unit.empty()) return;
  if (spacing == 0 || (spacing > kTwoMinutes && spacing < kShortestMonth)) return;
  warn(words(file.place().prefix(), "dates are counted in days, so the rows are ",
             spacing < 1 ? words("only 1/", std::round(1 / spacing))
                         : words("about ", std::lround(spacing)),
             " apart; ", request.spelling.given("time-unit"), " gives the model's own unit"));
}

void warn_of_weekends(const CallRequest& request, const ModelInfo& info, const DataFile& file,
                      const Warn& warn) {
  const TimeUnit unit = unit_of(request, info);
  if (info.dynamics != Dynamics::kDiscrete || unit.is_row || unit.seconds != kSecondsOfADay ||
      file.row_dates.empty() ||
      !skips_weekends(std::span(file.row_dates).first(file.data.offsets[1])))
    return;
  warn(words(file.place().prefix(),
             "the dates skip weekends, and the model takes three steps over each; ",
             request.spelling.given("time-unit", "rows"), " makes each row one step"));
}

/// Before any of it is asked for.
void check_forecast_fits(const CallRequest& request, const ModelInfo& info, std::size_t runs,
                         std::size_t steps) {
  const double memory = double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGE_SIZE));
  const double bytes = double(sizeof(double)) * double(runs) * double(steps) *
                       (4 + info.observations + info.states * (1 + info.states));
  if (memory <= 0 || bytes <= memory) return;
  refuse(request.spelling.name("forecast"), " is ", steps, ": for ", counted(runs, "run"),
         " that takes ", std::ceil(bytes / 1e9), " GB, and this machine has ",
         std::round(memory / 1e9), "; forecast fewer rows, perhaps further apart with ",
         request.spelling.given("dt"));
}

/// Times are often a calendar's, such as years, while a model starts at 0.
void warn_of_late_start(const CallRequest& request, const DataFile& file, const Warn& warn) {
  constexpr double kManyRows = 50;  // A run seldom skips so many on purpose.
  const Data& data = file.data;
  if (request.t0 || !data.starts.empty()) return;
  const double usual = mean_spacing(data, 0, data.runs());  // A short run has none of its own.
  for (std::size_t run = 0; run < data.runs() && usual > 0; ++run) {
    const double first = data.times[data.offsets[run]];
    if (first <= kManyRows * std::max(usual, mean_spacing(data, run, run + 1))) continue;
    return warn(words(file.place().prefix(), "the first row",
                      data.runs() > 1 ? " of run " + shown(file.names[run]) : "",
                      " is at t = ", first, ", long after the initial law at 0; ",
                      request.spelling.given("t0"), " gives that law's time"));
  }
}

void check_times(const CallRequest& request, const Model& model, FilterOptions options,
                 const DataFile& file) {
  const Data& data = file.data;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    if (!data.starts.empty()) options.t0 = data.starts[run];
    for (std::size_t row = data.offsets[run]; row < data.offsets[run + 1]; ++row) {
      const bool first = row == data.offsets[run];
      const std::string fault = interval_fault(
          model.info(), options, first ? options.t0 : data.times[row - 1], data.times[row]);
      if (fault.empty()) continue;
      refuse_at(file.place(row), fault,
                first ? " (" + request.spelling.given("t0") + " sets t0)" : "");
    }
  }
}

}  // namespace

ReadOptions chosen_reading(const CallRequest& request, const ModelInfo& info) {
  const auto* origin = start_as<std::string>(request);
  ReadOptions reading{.observations = info.observations,
                      .inputs = info.inputs,
                      .columns = request.column,
                      .time_unit = request.time_unit,
                      .encoding = request.encoding,
                      .delimiter = request.delimiter,
                      .decimal = request.decimal,
                      .observation_names = info.observation_names,
                      .input_names = info.input_names,
                      .date_order = request.date_order,
                      .missing = request.missing,
                      .wide = request.wide,
                      .dt = chosen_dt(request),
                      .t0 = chosen_t0(request),
                      .origin = origin != nullptr ? *origin : "",
                      .spelling = request.spelling,
                      .model_time_unit = info.time_unit,
                      .layout = request.layout,
                      .across = request.across,
                      .computed = chosen_columns(request)};
  reading.input_rules = chosen_rules(request, reading);
  return reading;
}

ReadOptions chosen_reading(const CallRequest& request, const Model& model) {
  ReadOptions reading = chosen_reading(request, model.info());
  // A prediction reads the observation's law on every row.
  if (!request.predictions) note_readers(model, reading.input_rules);
  return reading;
}

void prepare_data(const CallRequest& request, const Model& model, const FilterOptions& options,
                  const Warn& warn, DataFile& file) {
  const Spelling& spelling = request.spelling;
  Data& data = file.data;
  for (const std::string& warning : file.warnings) warn(warning);
  if (request.dt && file.has_times && !request.forecast) {
    refuse(spelling.name("dt"), " is ", *request.dt,
           ", but the data has times of its own, and there is no ", spelling.given("forecast"));
  }
  if (request.t0 && !data.starts.empty()) {
    refuse(spelling.given("t0"), " and ", spelling.entry("column", "t0", "NAME"),
           " both give the start: choose one");
  }
  for (std::size_t run = 0; run < data.runs() && start_as<FirstRows>(request) != nullptr; ++run)
    data.starts.push_back(data.times[data.offsets[run]]);
  check_times(request, model, options, file);
  if (file.dates) {
    warn_of_days(request, model.info(), file, warn);
    warn_of_weekends(request, model.info(), file, warn);
  } else {
    warn_of_late_start(request, file, warn);
  }
  add_forecast(request, model, warn, file);
}

std::vector<Date> dates_of_rows(const CallRequest& request, const ModelInfo& info,
                                const DataFile& file) {
  constexpr std::size_t kTelling = 64;  // Of a run's last rows: they show its calendar.
  if (file.row_dates.empty())
    refuse_at(file.place(), request.spelling.on("dates"), " needs times that are dates");
  const std::size_t steps = chosen_forecast(request);
  const TimeUnit unit = unit_of(request, info);
  const Data& data = file.data;
  std::vector<Date> all;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    const std::size_t end = data.offsets[run + 1] - steps;
    const auto own =
        std::span(file.row_dates).subspan(data.offsets[run] - run * steps, end - data.offsets[run]);
    all.insert(all.end(), own.begin(), own.end());
    for (std::size_t row = end; row < end + steps; ++row)
      all.push_back(later_date(own.last(std::min(own.size(), kTelling)),
                               data.times[row] - data.times[end - 1], unit));
  }
  return all;
}

std::string fault_in_data(const Model& model, const Data& data, std::size_t run,
                          const RunSummary& summary) {
  constexpr double kOutsizeGap = 1e4;  // Times the run's usual one.
  if (summary.ok() || data.offsets[run] + summary.failed_at >= data.offsets[run + 1]) return {};
  const std::size_t row = data.offsets[run] + summary.failed_at;
  const auto& kinds = Trace::of(model).kinds;
  for (std::size_t k = 0; k < kinds.size() && summary.status == Status::kImpossibleObservation;
       ++k) {
    const double y = data.observations[row * kinds.size() + k];
    if (kinds[k] == ObservationLaw::Kind::kCount && y > std::floor(y))
      return words("the observation is a count, but ", y, " is not a whole number");
  }
  if (summary.status == Status::kImpossibleObservation || summary.failed_at == 0) return {};
  const double gap = data.times[row] - data.times[row - 1];
  const double others = data.times[data.offsets[run + 1] - 1] - data.times[data.offsets[run]] - gap;
  const double usual =
      others > 0 ? others / double(data.offsets[run + 1] - data.offsets[run] - 2) : model.info().dt;
  if (gap <= kOutsizeGap * usual) return {};
  return words("the gap of ", gap,
               " since the row before is too long to cross; is the time right?");
}

void add_forecast(const CallRequest& request, const Model& model, const Warn& warn,
                  DataFile& file) {
  const std::size_t steps = chosen_forecast(request);
  if (steps == 0) return;
  if (model.info().inputs > 0) {
    refuse("model '", model.info().name, "' needs its inputs for a forecast: in place of ",
           request.spelling.given("forecast"),
           ", add rows to the data with the inputs and no observation");
  }
  check_forecast_fits(request, model.info(), file.data.runs(), steps);
  for (const auto& [kind, k] : Trace::of(model).recalls) {
    if (kind != Recall::kLast || steps == 1) continue;
    const std::string& name = model.info().observation_names[k];
    warn(words("a forecast's rows have no observation, so last(", name,
               ") stays as the data left it; only the first of them is a forecast of a series that "
               "goes on being observed"));
    break;
  }
  const std::vector<std::size_t> offsets = file.data.offsets;
  for (std::size_t run = 0; run < file.data.runs() && !request.dt; ++run) {
    if (file.data.times[offsets[run]] < file.data.times[offsets[run + 1] - 1]) continue;
    refuse_at(file.place(), "run ", shown(file.names[run]),
              " has too few times to forecast from: it needs two, or ",
              request.spelling.given("dt"));
  }
  file.data = with_forecast(file.data, steps, chosen_dt(request));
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

}  // namespace momenta::detail
