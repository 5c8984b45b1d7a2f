// The tables of an experiment whose exact answer is known: errors against order and against time.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "bench/paper/experiment.hpp"
#include "bench/paper/table.hpp"

namespace momenta::paper {

inline constexpr int kLowestOrder = 2;
inline constexpr int kHighestOrder = 15;

/// Writes <stem>.csv and <stem>_time.csv.
class ErrorReport {
 public:
  /// Errors are scored at `spacing`, 2 `spacing`, ... Each filter's mean is also given on the first
  /// `shared_runs` alone, which are all that the particle filter sees.
  ErrorReport(const Experiment& experiment, const std::string& stem, std::size_t times,
              double spacing, std::size_t shared_runs);

  /// `errors` is runs by times. A run with a NaN counts as lost, and is in no mean.
  void add(std::string_view filter, int order, const std::vector<double>& errors,
           double cpu_seconds);

 private:
  std::size_t times_;
  double spacing_;
  std::size_t shared_runs_;
  Table summary_, over_time_;
};

}  // namespace momenta::paper
