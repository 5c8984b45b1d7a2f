// The library's calls, with their options given and checked as the command line's flags are.
#include "src/cli/arguments.hpp"
#include "src/cli/console.hpp"
#include "src/inference/validation.hpp"
#include "src/python/binding.hpp"

namespace momenta::python {
namespace {

using Flags = std::map<std::string, std::vector<std::string>>;

/// One call from Python. Its work runs without the GIL, which it takes only to report.
class Call {
 public:
  Call(Model model, Flags flags, nb::callable report)
      : model_(std::move(model)), arguments_{"", std::move(flags)}, report_(std::move(report)) {}

  /// From the file that "data" names, or from those contents.
  void read(const std::optional<nb::bytes>& table) {
    if (table) arguments_.table = std::string_view(table->c_str(), table->size());
    run([&] {
      file_ = chosen_data(arguments_, model_, chosen_filter(arguments_, model_));
      add_forecast(arguments_, model_, file_);
    });
    arguments_.table.reset();
  }

  void take(const Given<std::size_t>& offsets, const Given<double>& times,
            const Given<double>& observations, const Given<double>& inputs) {
    file_.data = {copy_of(offsets), copy_of(times), copy_of(observations), copy_of(inputs)};
    detail::check_data(model_.info(), options(), file_.data, {});
    for (std::size_t run = 0; run < file_.data.runs(); ++run)
      file_.names.push_back(std::to_string(run));
    file_.lines.resize(times.size());
    add_forecast(arguments_, model_, file_);
  }

  const std::vector<std::string>& names() const { return file_.names; }
  std::vector<std::string> take_warnings() { return std::exchange(warnings_, {}); }

  nb::dict filter(bool smooths, const Given<double>& sets, const std::vector<double>& probabilities,
                  bool distributions, bool predicts, bool transforms) {
    const Parameters parameters = copy_of(sets);
    FilterResult result;
    Predictions predicted;
    std::vector<double> quantiles;
    std::vector<double> pits;
    run([&] {
      result = (smooths ? smooth : momenta::filter)(
          model_, file_.data, parameters, options(),
          {.distributions = distributions || !probabilities.empty()});
      quantiles = quantiles_of(result.distributions, probabilities);
      if (predicts)
        predicted = predictions(model_, file_.data, parameters, options(), probabilities);
      if (transforms)
        pits = residuals(model_, file_.data, parameters, options(), chosen_seed(arguments_));
      warn_of_doubts(result.runs);
    });
    nb::dict all = rows_of(std::move(file_.data));
    all["runs"] = summaries_of(result.runs);
    all["means"] = array_of(std::move(result.means));
    all["covariances"] = array_of(std::move(result.covariances));
    all["log_likelihoods"] = array_of(std::move(result.log_likelihoods));
    all["quantiles"] = array_of(std::move(quantiles));
    all["distributions"] = distributions ? result.distributions : std::vector<Distribution>();
    all["predicted"] = array_of(std::move(predicted.means));
    all["predicted_variances"] = array_of(std::move(predicted.variances));
    all["predicted_quantiles"] = array_of(std::move(predicted.quantiles));
    all["residuals"] = array_of(std::move(pits));
    return all;
  }

  nb::dict likelihood(const Given<double>& sets, const std::vector<std::string>& by) {
    Likelihoods result;
    run([&, parameters = copy_of(sets)] {
      result = momenta::likelihood(model_, file_.data, parameters, options(), by);
      warn_of_doubts(result.runs);
      if (std::ranges::count(result.rough, true) > 0)
        detail::warn(
            "a likelihood is rough, and its gradient is the slope over 3% of each parameter");
    });
    nb::dict all;
    all["runs"] = summaries_of(result.runs);
    all["gradients"] = array_of(std::move(result.gradients));
    return all;
  }

  nb::dict fit(const Given<double>& start) {
    FitResult result;
    run([&, parameters = copy_of(start)] {
      const auto most = static_cast<int>(
          arguments_.whole("max-iterations", FitOptions{}.max_iterations, 1, 1'000'000));
      result = momenta::fit(model_, file_.data, parameters,
                            {arguments_.list("free"), arguments_.has("pooled"), most, options()});
      detail::warn_of({.inaccurate = static_cast<std::size_t>(
                           std::ranges::count_if(result.fits, &Fit::inaccurate))},
                      model_, options(), "fit", "row");
      detail::warn_of_roughness(std::ranges::count_if(result.fits, &Fit::rough));
    });
    std::vector<Estimate> estimates;
    std::vector<double> correlations;
    std::vector<std::string> causes;
    for (const Fit& own : result.fits) {
      estimates.insert(estimates.end(), own.estimates.begin(), own.estimates.end());
      correlations.insert(correlations.end(), own.correlations.begin(), own.correlations.end());
      correlations.resize(estimates.size() * result.free.size(), kMissing);
      causes.push_back(own.converged ? "" : own.cause);
    }
    nb::dict all;
    all["free"] = result.free;
    all["estimates"] = column_of(estimates, &Estimate::value);
    all["std_errors"] = column_of(estimates, &Estimate::std_error);
    all["precision"] = column_of(estimates, &Estimate::precision);
    all["correlations"] = array_of(std::move(correlations));
    all["log_likelihood"] = column_of(result.fits, &Fit::log_likelihood);
    all["cause"] = causes;
    return all;
  }

  nb::dict simulate(const Given<double>& sets, const Given<double>& inputs) {
    Simulation result;
    run([&, parameters = copy_of(sets)] {
      result = momenta::simulate(model_, paths(inputs), parameters);
    });
    std::vector<std::string_view> causes;
    for (const Status status : result.statuses)
      causes.push_back(status == Status::kOk ? "" : describe(status));
    nb::dict all = rows_of(std::move(result.data));
    all["states"] = array_of(std::move(result.states));
    all["cause"] = causes;
    return all;
  }

  nb::dict study(const Given<double>& sets, const Given<double>& inputs) {
    StudyResult result;
    run([&, parameters = copy_of(sets)] {
      const SimulationOptions own = paths(inputs);
      result = momenta::study(
          model_,
          {.runs = own.runs,
           .steps = own.steps,
           .dt = own.dt,
           .seed = own.seed,
           .inputs = own.inputs,
           .filter = options(),
           .fit = arguments_.has("fit"),
           .free = arguments_.list("free"),
           .start = arguments_.has("start") ? chosen_parameters(arguments_, model_, "start")
                                            : Parameters{},
           .smooth = arguments_.has("smooth")},
          parameters);
      detail::warn_of({result.inaccurate, result.sharp, result.tail, result.coarse}, model_,
                      options(), "run", "run");
      detail::warn_of_roughness(result.fits_rough);
    });
    std::map<std::string, std::vector<double>> averages;
    std::map<std::string, double> coverage;
    std::map<std::string_view, std::size_t> failures;
    const auto add = [&](const std::string& name, const Average& average) {
      averages[name] = {average.mean, average.std_error, average.spread};
    };
    add("abs_error", result.abs_error);
    add("log_likelihood", result.log_likelihood);
    if (arguments_.has("smooth")) add("smoothed_abs_error", result.smoothed_abs_error);
    for (const EstimatorStatistics& estimator : result.estimators) {
      add("error_" + estimator.parameter, estimator.error);
      coverage[estimator.parameter] = estimator.coverage;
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
    return all;
  }

  BatchFilter stream(std::size_t runs, const Given<double>& sets) const {
    return {model_, runs, copy_of(sets), chosen_filter(arguments_, model_)};
  }

 private:
  template <class Work>
  void run(Work work) {
    detail::KeptWarnings kept;
    {
      const nb::gil_scoped_release release;
      work();
    }
    std::ranges::move(kept.messages, std::back_inserter(warnings_));
  }

  FilterOptions options() const {
    FilterOptions chosen = chosen_filter(arguments_, model_);
    chosen.execution.progress = &progress_;
    return chosen;
  }

  SimulationOptions paths(const Given<double>& inputs) const {
    SimulationOptions chosen = chosen_simulation(arguments_, model_);
    chosen.inputs = copy_of(inputs);
    chosen.execution.progress = &progress_;
    return chosen;
  }

  std::vector<double> quantiles_of(const std::vector<Distribution>& laws,
                                   const std::vector<double>& probabilities) const {
    constexpr std::size_t kRowsAReport = 4096;
    std::vector<double> all;
    for (std::size_t row = 0; row < laws.size() && !probabilities.empty(); ++row) {
      if (row % kRowsAReport == 0) progress_(1);
      for (int i = 0; i < model_.info().states; ++i) {
        const auto marginal =
            laws[row].empty() ? std::nullopt : std::optional(laws[row].marginal(i));
        for (const double probability : probabilities)
          all.push_back(marginal ? marginal->quantile(probability) : kMissing);
      }
    }
    return all;
  }

  void warn_of_doubts(const std::vector<RunSummary>& runs) const {
    detail::Doubts doubts;
    for (const RunSummary& own : runs) {
      doubts = {doubts.inaccurate + (own.inaccurate ? 1 : 0), doubts.sharp + own.sharp_rows,
                doubts.tail + own.tail_rows, doubts.coarse + (own.coarse ? 1 : 0)};
    }
    warn_of(doubts, model_, options(), "run", "row");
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
  detail::Arguments arguments_;
  nb::callable report_;
  detail::DataFile file_;
  std::vector<std::string> warnings_;

  /// Python's signal handlers run in the report, and Ctrl-C comes out of it as an exception.
  Progress progress_ = [this](double share) {
    const nb::gil_scoped_acquire acquire;
    report_(share);
    return true;
  };
};

}  // namespace

void bind_calls(nb::module_& module) {
  nb::class_<Call>(module, "Call")
      .def(nb::init<Model, Flags, nb::callable>())
      .def("read", &Call::read, nb::arg("table").none())
      .def("take", &Call::take)
      .def("names", &Call::names)
      .def("take_warnings", &Call::take_warnings)
      .def("filter", &Call::filter)
      .def("likelihood", &Call::likelihood)
      .def("fit", &Call::fit)
      .def("simulate", &Call::simulate)
      .def("study", &Call::study)
      .def("stream", &Call::stream);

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
