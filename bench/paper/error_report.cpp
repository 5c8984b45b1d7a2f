#include "bench/paper/error_report.hpp"

#include <cmath>
#include <numeric>
#include <span>

#include "bench/paper/sample.hpp"

namespace momenta::paper {

ErrorReport::ErrorReport(const Experiment& experiment, const std::string& stem, std::size_t times,
                         double spacing, std::size_t shared_runs)
    : times_(times),
      spacing_(spacing),
      shared_runs_(shared_runs),
      summary_(experiment.file(stem + ".csv"),
               "filter,order,runs,lost,error,error_se,q025,q975,on_shared,on_shared_se,"
               "cpu_seconds_per_run"),
      over_time_(experiment.file(stem + "_time.csv"), "filter,order,time,error") {}

void ErrorReport::add(std::string_view filter, int order, const std::vector<double>& errors,
                      double cpu_seconds) {
  const std::size_t runs = errors.size() / times_;
  if (runs == 0) return;
  Sample all, shared;
  std::vector<Sample> at_time(times_);
  for (std::size_t run = 0; run < runs; ++run) {
    const auto own = std::span(errors).subspan(run * times_, times_);
    const double average = std::reduce(own.begin(), own.end()) / times_;
    if (std::isnan(average)) continue;
    all.add(average);
    if (run < shared_runs_) shared.add(average);
    for (std::size_t k = 0; k < times_; ++k) at_time[k].add(own[k]);
  }
  summary_.row(filter, order, runs, runs - all.size(), all.mean(), all.standard_error(),
               all.quantile(0.025), all.quantile(0.975), shared.mean(), shared.standard_error(),
               cpu_seconds / runs);
  for (std::size_t k = 0; k < times_; ++k) {
    over_time_.row(filter, order, (k + 1) * spacing_, at_time[k].mean());
  }
}

}  // namespace momenta::paper
