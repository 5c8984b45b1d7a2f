// The library's calls, each made from a CallRequest.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>

#include <limits>
#include <numeric>

#include "src/front/advice.hpp"
#include "src/front/choices.hpp"
#include "src/front/estimation.hpp"
#include "src/front/series.hpp"
#include "src/front/surprise.hpp"
#include "src/methods/validation.hpp"
#include "src/model/bounds.hpp"
#include "src/python/binding.hpp"
#include "src/python/results.hpp"

namespace momenta::python {
namespace {

using detail::CallRequest;

/// Seconds since 1970, nanoseconds beyond them, and each date's offset from UTC, or NaN with no
/// zone.
using GivenDates = std::tuple<Given<std::int64_t>, Given<std::int64_t>, Given<double>>;
using GivenCells = std::variant<Given<double>, GivenDates, std::vector<std::string>>;
using GivenTimes = std::optional<Given<double>>;
using GivenColumns = std::vector<std::pair<std::string, GivenCells>>;

detail::TypedColumn::Numbers typed(const Given<double>& numbers) {
  return {numbers.data(), numbers.size()};
}

detail::TypedColumn::Dates typed(const GivenDates& given) {
  constexpr std::int64_t kNotATime = std::numeric_limits<std::int64_t>::min();  // NumPy's NaT.
  const auto& [seconds, nanoseconds, offsets] = given;
  detail::TypedColumn::Dates dates(seconds.size());
  for (std::size_t row = 0; row < dates.size(); ++row) {
    if (seconds.data()[row] == kNotATime) continue;
    const double offset = offsets.data()[row];
    dates[row] = {std::chrono::sys_seconds(std::chrono::seconds(seconds.data()[row])),
                  static_cast<int>(nanoseconds.data()[row]), !std::isnan(offset),
                  std::isnan(offset) ? 0 : static_cast<int>(offset)};
  }
  return dates;
}

detail::TypedColumn::Texts typed(std::vector<std::string>& texts) { return std::move(texts); }

/// As GivenDates, but all in doubles, which hold them exactly.
nb::tuple dates_of(std::span<const detail::Date> dates) {
  std::vector<double> seconds, nanoseconds, offsets;
  for (const detail::Date& date : dates) {
    seconds.push_back(static_cast<double>(date.second.time_since_epoch().count()));
    nanoseconds.push_back(date.nanosecond);
    offsets.push_back(date.zoned ? date.offset : kMissing);
  }
  return nb::make_tuple(array_of(std::move(seconds)), array_of(std::move(nanoseconds)),
                        array_of(std::move(offsets)));
}

/// One call from Python. Its work runs without the GIL, which it takes only to report.
class Call {
 public:
  Call(Model model, CallRequest request, nb::callable report)
      : model_(std::move(model)), request_(std::move(request)), report_(std::move(report)) {}

  void read_file(const std::string& path) {
    read([&](const detail::ReadOptions& reading) { return read_data(path, reading); });
  }

  void read_columns(GivenColumns given) {
    std::vector<detail::TypedColumn> columns(given.size());
    for (std::size_t k = 0; k < given.size(); ++k) {
      columns[k].name = given[k].first;
      std::visit([&](auto& cells) { columns[k].cells = typed(cells); }, given[k].second);
    }
    read(
        [&](const detail::ReadOptions& reading) { return detail::read_columns(columns, reading); });
  }

  /// The rows of a simulation.
  void take(const Given<std::size_t>& offsets, const Given<double>& times,
            const Given<double>& observations, const Given<double>& inputs) {
    file_.data = {copy_of(offsets), copy_of(times), copy_of(observations), copy_of(inputs)};
    detail::check_data(model_.info(), options(), file_.data, {});
    for (std::size_t run = 0; run < file_.data.runs(); ++run)
      file_.names.push_back(std::to_string(run));
    file_.lines.resize(times.size());
    add_forecast(request_, model_, warn_, file_);
  }

  const std::vector<std::string>& names() const { return file_.names; }
  std::vector<std::string> take_warnings() { return std::exchange(warnings_, {}); }

  /// `drawn` names the parameters of a posterior, if there is one.
  nb::dict filter(bool smooths, const Given<double>& sets, bool distributions,
                  std::vector<std::string> drawn, const std::vector<Given<double>>& draws) {
    const Parameters parameters = checked_sets(sets);
    const Data& data = file_.data;
    const FilterOptions chosen = options();
    const std::size_t particles = chosen_particles(request_);
    const std::size_t path_count = chosen_paths(request_);
    const std::uint64_t seed = request_.seed.value_or(0);
    ParameterDraws posterior{std::move(drawn), {}};
    for (const Given<double>& own : draws) posterior.values.push_back(copy_of(own));
    choose_draws(request_, posterior);
    detail::RowEstimates found{};
    SmoothedPaths paths;
    std::vector<ErrorEstimate> estimates;
    std::vector<SecondOpinion> opinions;
    unlocked([&] {
      found = estimate_rows(request_, model_, data, parameters, chosen,
                            {smooths, distributions, posterior});
      if (path_count > 0)
        paths = smooth_paths(model_, data, parameters, {path_count, seed, posterior, chosen});
      if (request_.check) estimates = estimate_error(model_, data, parameters, chosen);
      if (particles > 0)
        opinions =
            check_with_particles(model_, data, found.states, particles, parameters, chosen, seed);
    });
    for (std::size_t run = 0; run < paths.runs.size(); ++run) {
      RunSummary& own = found.states.runs[run];
      if (own.ok() && (!paths.runs[run].ok() || paths.runs[run].inaccurate)) own = paths.runs[run];
    }
    for (std::size_t run = 0; run < data.runs(); ++run) {
      const std::string fault = detail::fault_in_data(model_, data, run, found.states.runs[run]);
      if (fault.empty()) continue;
      warn_(detail::words("in run ", detail::shown(file_.names[run]), ", ", fault));
      break;
    }
    surprise().of_rows(found.states.log_likelihoods);
    warn_of_runs(found.states.runs, chosen);
    adviser(chosen).warn_of_predictions(found.states.runs, found.predictions.runs);
    adviser(chosen).warn_of(found, file_.names);
    adviser(chosen).warn_of(paths, file_.names);
    const nb::object dates =
        file_.dates ? nb::object(dates_of(dates_of_rows(request_, model_.info(), file_)))
                    : nb::none();
    nb::dict all = rows_of(std::move(file_.data));
    all["dates"] = dates;
    all.update(results_of(std::move(found)));
    all["path_states"] = array_of(std::move(paths.states));
    all["path_reports"] = array_of(std::move(paths.reports));
    all["check"] = request_.check ? nb::object(checks_of(estimates, opinions)) : nb::none();
    return all;
  }

  nb::dict likelihood(const Given<double>& sets, const std::vector<std::string>& by) {
    Likelihoods result;
    const FilterOptions chosen = options();
    unlocked([&] { result = momenta::likelihood(model_, file_.data, copy_of(sets), chosen, by); });
    warn_of_runs(result.runs, chosen);
    if (std::ranges::count(result.rough, true) > 0)
      warn_("a likelihood is rough, and its gradient is the slope over 3% of each parameter");
    nb::dict all;
    all["runs"] = summaries_of(result.runs);
    all["gradients"] = array_of(std::move(result.gradients));
    return all;
  }

  nb::dict fit(const Given<double>& start) {
    FitResult result;
    FitOptions chosen = chosen_fit(request_, model_);
    chosen.filter = options();
    const Parameters sets = checked_sets(start);
    unlocked([&] {
      result = momenta::fit(model_, file_.data, sets, chosen);
      surprise().of(result, sets, chosen.filter);
    });
    adviser(chosen.filter).warn_of(result.fits);
    adviser(chosen.filter).warn_of_maxima(result, group_names());
    return results_of(result);
  }

  nb::dict profile(const Given<double>& start) {
    ProfileResult result;
    ProfileOptions chosen = chosen_profile(request_, model_);
    chosen.fit.filter = options();
    const Parameters sets = checked_sets(start);
    unlocked([&] {
      result = momenta::profile(model_, file_.data, sets, chosen);
      surprise().of(result, sets, chosen.fit.filter);
    });
    adviser(chosen.fit.filter).warn_of(result, group_names());
    return results_of(result);
  }

  nb::dict sample(const Given<double>& given) {
    SampleResult result;
    SampleOptions chosen = chosen_sample(request_, model_);
    chosen.filter = options();
    const Parameters sets = checked_sets(given);
    unlocked([&] {
      result = momenta::sample(model_, file_.data, sets, chosen);
      surprise().of(result, sets, chosen.filter);
    });
    adviser(chosen.filter).warn_of(result, group_names());
    return results_of(result);
  }

  nb::object row_times(const GivenTimes& times) const {
    if (times) return array_of(copy_of(*times));
    const SimulationOptions chosen = chosen_simulation(request_, model_, 1);
    std::vector<double> all(chosen.steps);
    for (std::size_t k = 0; k < all.size(); ++k)
      all[k] = chosen.t0 + static_cast<double>(k + 1) * chosen.dt;
    return array_of(std::move(all));
  }

  nb::dict simulate(const Given<double>& sets, const Given<double>& inputs,
                    const GivenTimes& times) {
    Simulation result;
    const SimulationOptions chosen = paths(inputs, times);
    unlocked([&] { result = momenta::simulate(model_, chosen, copy_of(sets)); });
    std::vector<std::string_view> causes;
    for (const Status status : result.statuses)
      causes.push_back(status == Status::kOk ? "" : describe(status));
    nb::dict all = rows_of(std::move(result.data));
    all["t0"] = chosen.t0;
    all["states"] = array_of(std::move(result.states));
    all["cause"] = causes;
    return all;
  }

  nb::dict study(const Given<double>& sets, const Given<double>& inputs, const GivenTimes& times) {
    StudyResult result;
    const Parameters truth = copy_of(sets);
    StudyOptions chosen =
        chosen_study(request_, model_, paths(inputs, times, StudyOptions{}.runs), truth);
    chosen.filter.execution.progress = &progress_;
    unlocked([&] { result = momenta::study(model_, chosen, truth); });
    adviser(chosen.filter).warn_of(result);
    std::map<std::string, std::vector<double>> averages;
    std::map<std::string, double> coverage;
    std::map<std::string, std::size_t> left_out;
    std::map<std::string_view, std::size_t> failures;
    const auto add = [&](const std::string& name, const Average& average) {
      averages[name] = {average.mean, average.std_error, average.spread};
    };
    add("abs_error", result.abs_error);
    add("log_likelihood", result.log_likelihood);
    if (request_.smooth) add("smoothed_abs_error", result.smoothed_abs_error);
    for (const EstimatorStatistics& estimator : result.estimators) {
      add("error_" + estimator.parameter, estimator.error);
      coverage[estimator.parameter] = estimator.coverage;
      left_out[estimator.parameter] = result.failed + result.fits_failed + estimator.irregular;
    }
    for (const auto& [status, count] : result.failures) failures[describe(status)] = count;
    nb::dict all;
    all["runs"] = result.runs;
    all["steps"] = result.steps;
    all["failures"] = failures;
    all["inaccurate"] = result.inaccurate;
    all["fits_failed"] = result.fits_failed;
    all["averages"] = averages;
    all["coverage"] = coverage;
    all["left_out"] = left_out;
    return all;
  }

  BatchFilter stream(std::size_t runs, const Given<double>& sets) const {
    return {model_, runs, copy_of(sets), chosen_filter(request_, model_)};
  }

  /// For a run of a stream that misses the tolerance.
  std::string remedy(const BatchFilter& stream, std::size_t run) const {
    return adviser(options()).remedy(stream.summaries().at(run).method);
  }

 private:
  template <class Work>
  static void unlocked(Work work) {
    const nb::gil_scoped_release release;
    work();
  }

  template <class Reader>
  void read(Reader reader) {
    request_.has_data = true;
    unlocked([&] {
      const FilterOptions chosen = options();
      file_ = reader(chosen_reading(request_, model_));
      prepare_data(request_, model_, chosen, warn_, file_);
    });
  }

  Parameters checked_sets(const Given<double>& given) const {
    Parameters sets = copy_of(given);
    detail::check_bounds(model_.info().parameters, sets, file_.names);
    return sets;
  }

  FilterOptions options() const {
    FilterOptions chosen = chosen_filter(request_, model_);
    chosen.execution.progress = &progress_;
    chosen.execution.best_so_far = &best_so_far_;
    return chosen;
  }

  /// None for a pool.
  std::span<const std::string> group_names() const {
    return std::span(file_.names).first(request_.pooled ? 0 : file_.names.size());
  }

  SimulationOptions paths(const Given<double>& inputs, const GivenTimes& times,
                          std::size_t default_runs = 1) const {
    SimulationOptions chosen = chosen_simulation(request_, model_, default_runs);
    if (times) choose_times(request_, copy_of(*times), chosen);
    chosen.inputs = copy_of(inputs);
    chosen.execution.progress = &progress_;
    return chosen;
  }

  detail::Adviser adviser(const FilterOptions& chosen) const {
    return {model_, chosen, request_.spelling, warn_};
  }

  detail::SurpriseCheck surprise() const { return {request_, model_, file_, warn_}; }

  void warn_of_runs(const std::vector<RunSummary>& runs, const FilterOptions& chosen) const {
    adviser(chosen).warn_of_rows(runs);
    adviser(chosen).warn_of_accuracy(runs);
  }

  static nb::dict rows_of(Data data) {
    nb::dict all;
    all["offsets"] = array_of(std::move(data.offsets));
    all["times"] = array_of(std::move(data.times));
    all["observations"] = array_of(std::move(data.observations));
    all["inputs"] = array_of(std::move(data.inputs));
    return all;
  }

  Model model_;
  CallRequest request_;
  nb::callable report_;
  detail::DataFile file_;
  std::vector<std::string> warnings_;
  detail::Warn warn_ = [this](const std::string& message) { warnings_.push_back(message); };

  /// Python's signal handlers run in the report, and Ctrl-C comes out of it as an exception.
  Progress progress_ = [this](double share) {
    const nb::gil_scoped_acquire acquire;
    report_(share, bests_.empty() ? kMissing : std::accumulate(bests_.begin(), bests_.end(), 0.0));
    return true;
  };

  std::vector<double> bests_;  ///< The log-likelihood of each run.
  BestSoFar best_so_far_ = [this](std::size_t run, double log_likelihood,
                                  std::span<const double> /*at*/) {
    bests_.resize(std::max(bests_.size(), run + 1));
    bests_[run] = log_likelihood;
  };
};

}  // namespace

void bind_calls(nb::module_& module) {
  nb::class_<CallRequest>(module, "Request")
      .def("__init__",
           [](CallRequest* own) { new (own) CallRequest(detail::Spelling::keywords()); })
      .def("set", &CallRequest::set)
      .def("set_entry", &CallRequest::set_entry);

  nb::class_<Call>(module, "Call")
      .def(nb::init<Model, CallRequest, nb::callable>())
      .def("read_file", &Call::read_file)
      .def("read_columns", &Call::read_columns)
      .def("take", &Call::take)
      .def("names", &Call::names)
      .def("take_warnings", &Call::take_warnings)
      .def("filter", &Call::filter)
      .def("likelihood", &Call::likelihood)
      .def("fit", &Call::fit)
      .def("profile", &Call::profile)
      .def("sample", &Call::sample)
      .def("row_times", &Call::row_times, nb::arg("times").none())
      .def("simulate", &Call::simulate, nb::arg("sets"), nb::arg("inputs"), nb::arg("times").none())
      .def("study", &Call::study, nb::arg("sets"), nb::arg("inputs"), nb::arg("times").none())
      .def("stream", &Call::stream)
      .def("remedy", &Call::remedy);

  const nb::call_guard<nb::gil_scoped_release> unlocked;
  nb::class_<BatchFilter>(module, "BatchFilter")
      .def("predict",
           nb::overload_cast<const std::vector<double>&, const std::vector<double>&>(
               &BatchFilter::predict),
           unlocked)
      .def("update", &BatchFilter::update, unlocked)
      .def("means", [](const BatchFilter& own) { return array_of(own.means()); })
      .def("covariances", [](const BatchFilter& own) { return array_of(own.covariances()); })
      .def("summaries", [](const BatchFilter& own) { return summaries_of(own.summaries()); })
      .def("distribution", &BatchFilter::distribution)
      .def("forecast", [](BatchFilter& own, const std::vector<double>& times,
                          const std::vector<double>& inputs) {
        FilterResult result = [&] {
          const nb::gil_scoped_release release;
          return own.forecast(times, inputs);
        }();
        return nb::make_tuple(array_of(std::move(result.means)),
                              array_of(std::move(result.covariances)));
      });
}

}  // namespace momenta::python
