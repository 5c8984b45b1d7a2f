// Some of a call's runs, copied out so that they can be filtered again.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "momenta/filter.hpp"

namespace momenta::detail {

/// Appends a run's rows to the last run of `to`, or makes them its first. `from` is on the host.
void append_rows(const DataView& from, std::size_t run, Data& to);

struct Runs {
  Data data;
  Parameters parameters;  ///< A set for each run.

  std::size_t count() const { return data.runs(); }
  std::size_t rows(std::size_t run) const { return data.offsets[run + 1] - data.offsets[run]; }
  std::span<const double> parameters_of(std::size_t run) const;

  void add(const DataView& from, std::size_t run, std::span<const double> set);

  Runs subset(std::span<const std::size_t> chosen) const;
};

/// One run of a result that has means, covariances and log-likelihoods.
struct RunView {
  const FilterResult& result;
  std::size_t run;
  std::size_t first_row;
  std::size_t rows;

  RunView(const FilterResult& all, std::size_t index, std::size_t first, std::size_t count)
      : result(all), run(index), first_row(first), rows(count) {}
  RunView(const FilterResult& all, const Runs& runs, std::size_t index)
      : RunView(all, index, runs.data.offsets[index], runs.rows(index)) {}

  const RunSummary& summary() const { return result.runs[run]; }
  std::size_t rows_done() const { return summary().ok() ? rows : summary().failed_at; }

  RunView last_row() const { return {result, run, first_row + rows - 1, 1}; }

  /// Over that run of `target`, in whichever arrays `target` has.
  void copy_to(FilterResult& target, std::size_t target_run, std::size_t target_row) const;
};

/// A result of NaN for so many runs and rows.
FilterResult blank_result(std::size_t runs, std::size_t rows, std::size_t states,
                          const Outputs& outputs);

}  // namespace momenta::detail
