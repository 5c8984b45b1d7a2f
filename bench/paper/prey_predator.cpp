// Experiment 4: the error E|X - mean|_1 and the runs lost, with two states.
//
// A filter that loses its hard runs looks better than it is. So each error is set beside that of a
// yardstick, the defaults at N = 5, on exactly the runs that the filter kept.
#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "bench/paper/experiment.hpp"
#include "bench/paper/sample.hpp"
#include "bench/paper/scripts_model.hpp"
#include "bench/paper/stopwatch.hpp"
#include "bench/paper/table.hpp"
#include "bench/paper/variants.hpp"
#include "bench/rivals/rivals.hpp"
#include "momenta/filter.hpp"
#include "momenta/make_model.hpp"
#include "tests/reference/moment_filter.hpp"

namespace momenta::paper {
namespace {

using models::PreyPredator;
using reference::Series;

constexpr std::size_t kValuesPerRun = PreyPredator::kSteps * PreyPredator::kStates;
constexpr int kWindows = 50;            // Errors are kept as means over equal stretches of time.
constexpr std::size_t kChunk = 256;     // Runs in memory at once.
constexpr double kClippedPivot = 1e-8;  // Of its diagonal entry: about the root of the rounding.

/// One run's error in each window. NaN from where the run was lost.
using Errors = std::array<double, kWindows>;

double average(const Errors& errors) {
  return std::reduce(errors.begin(), errors.end()) / kWindows;
}

std::span<const double> run_of(const std::vector<double>& values, std::size_t run) {
  return std::span(values).subspan(run * kValuesPerRun, kValuesPerRun);
}

Errors errors_of(std::span<const double> means, std::span<const double> states) {
  constexpr int kRowsPerWindow = PreyPredator::kSteps / kWindows;
  Errors errors{};
  for (std::size_t i = 0; i < kValuesPerRun; ++i) {
    errors[i * kWindows / kValuesPerRun] += std::abs(means[i] - states[i]) / kRowsPerWindow;
  }
  return errors;
}

struct Column {
  std::string_view filter;
  int order;
  std::map<std::size_t, Errors> runs{};
  Stopwatch stopwatch{};
};

Column moment_column(const Model& model, const Variant& variant, int order, std::size_t runs) {
  Column column{variant.name, order};
  for (std::size_t first = 0; first < runs; first += kChunk) {
    const Simulation truth = paths(model, std::min(kChunk, runs - first), first);
    const FilterResult result = column.stopwatch.time([&] {
      return filter(model, truth.data, {}, variant.at_order(order),
                    {.covariances = false, .log_likelihoods = false});
    });
    for (std::size_t r = 0; r < result.runs.size(); ++r) {
      column.runs[first + r] = errors_of(run_of(result.means, r), run_of(truth.states, r));
    }
  }
  return column;
}

/// Adds one run of a filter that maps a Series to Estimates.
void add_run(Column& column, const Model& model, std::size_t run, auto serial_filter) {
  const Simulation truth = paths(model, 1, run);
  const auto estimates = column.stopwatch.time([&] { return serial_filter(Series(truth.data)); });
  column.runs[run] = errors_of(estimates.means, truth.states);
}

template <class M>
Column particle_column(const Model& model, std::size_t runs) {
  Column column{"particle", 0};
  for (std::size_t run = 0; run < runs; ++run) {
    add_run(column, model, run, [&](const Series& series) {
      return rivals::particle_filter(M(), {}, series, {.seed = run});
    });
  }
  return column;
}

/// Clipping acts only where Cholesky fails, so only runs that `plain` lost are filtered again.
template <class M>
Column clipped_column(const Model& model, const Column& plain, int expansion_order,
                      std::size_t most_runs) {
  const reference::MomentOptions options{.order = plain.order,
                                         .expansion_order = expansion_order,
                                         .scaled = true,
                                         .clipped_pivot = kClippedPivot};
  Column column{"ldl", plain.order};
  for (const auto& [run, errors] : plain.runs) {
    if (column.runs.size() == most_runs) break;
    if (!std::isnan(average(errors))) continue;
    add_run(column, model, run, [&](const Series& series) {
      return reference::moment_filter(M(), {}, series, options);
    });
  }
  return column;
}

class Report {
 public:
  Report(const Experiment& experiment, const std::string& stem, Column yardstick)
      : yardstick_(std::move(yardstick)),
        summary_(experiment.file(stem + ".csv"),
                 "filter,order,runs,lost,error,error_se,yardstick_on_kept,excess,excess_se,"
                 "yardstick_on_lost,yardstick_on_lost_se,cpu_seconds_per_run"),
        over_time_(experiment.file(stem + "_time.csv"), "filter,order,time,error,excess"),
        losses_(experiment.file(stem + "_lost.csv"), "filter,order,run,lost_by_time") {
    add(yardstick_);
  }

  void add(const Column& column) {
    if (column.runs.empty()) return;
    summarise(column);
    trace(column);
    list_losses(column);
  }

 private:
  static double end_of(std::ptrdiff_t window) {
    return PreyPredator::kDt * PreyPredator::kSteps * (window + 1) / kWindows;
  }

  void summarise(const Column& column) {
    Sample error, on_kept, on_lost, excess;
    for (const auto& [run, errors] : column.runs) {
      const double own = average(errors);
      const double other = average(yardstick_.runs.at(run));
      error.add(own);
      excess.add(own - other);
      (std::isnan(own) ? on_lost : on_kept).add(other);
    }
    const std::size_t runs = column.runs.size();
    summary_.row(column.filter, column.order, runs, runs - error.size(), error.mean(),
                 error.standard_error(), on_kept.mean(), excess.mean(), excess.standard_error(),
                 on_lost.mean(), on_lost.standard_error(), column.stopwatch.cpu_seconds / runs);
  }

  void trace(const Column& column) {
    for (int window = 0; window < kWindows; ++window) {
      Sample error, excess;
      for (const auto& [run, errors] : column.runs) {
        if (std::isnan(errors.back())) continue;
        error.add(errors[window]);
        excess.add(errors[window] - yardstick_.runs.at(run)[window]);
      }
      over_time_.row(column.filter, column.order, end_of(window), error.mean(), excess.mean());
    }
  }

  void list_losses(const Column& column) {
    for (const auto& [run, errors] : column.runs) {
      const auto lost =
          std::find_if(errors.begin(), errors.end(), [](double e) { return std::isnan(e); });
      if (lost == errors.end()) continue;
      losses_.row(column.filter, column.order, run, end_of(lost - errors.begin()));
    }
  }

  Column yardstick_;
  Table summary_, over_time_, losses_;
};

template <class M>
void compare(const Experiment& experiment, const std::string& setting, int expansion_order) {
  const std::size_t runs = experiment.count(setting);
  if (runs == 0) return;
  const auto count = [&](const std::string& name) {
    return std::min(runs, experiment.count(name));
  };
  const Model model = make_model<M>();
  Report report(experiment, "prey_predator_" + setting, moment_column(model, defaults(), 5, runs));
  report.add(moment_column(model, defaults(), 7, count("defaults-7")));
  report.add(particle_column<M>(model, count("particle")));
  for (const int order : {5, 7}) {
    const std::string suffix = "-" + std::to_string(order);
    const Column plain = moment_column(model, algorithm_2(Prediction::kTme, expansion_order), order,
                                       count("paper" + suffix));
    report.add(plain);
    report.add(clipped_column<M>(model, plain, expansion_order, count("ldl" + suffix)));
  }
}

void prey_predator(const Experiment& experiment) {
  compare<PreyPredator>(experiment, "printed", 3);
  compare<ScriptsPreyPredator>(experiment, "scripts", 2);
}

}  // namespace
}  // namespace momenta::paper

int main(int argc, char** argv) {
  return momenta::paper::run_experiment(
      argc, argv,
      {{"printed", 32, 10'000,
        "runs of the printed setting, all filtered by the defaults at N = 5"},
       {"scripts", 32, 10'000, "the same for the setting of the authors' scripts"},
       {"defaults-7", 8, 10'000, "how many of them the defaults filter at N = 7"},
       {"paper-5", 32, 10'000, "how many the paper's algorithm filters at N = 5"},
       {"paper-7", 8, 10'000, "how many it filters at N = 7"},
       {"ldl-5", 1, 10'000, "lost runs to retry with clipped pivots at N = 5"},
       {"ldl-7", 0, 10'000, "the same at N = 7"},
       {"particle", 4, 10'000, "runs of the particle filter"}},
      momenta::paper::prey_predator);
}
