// The runs that a method is given, and a view of its result for one of them.
#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <vector>

#include "momenta/filter.hpp"

namespace momenta::detail {

/// 0, 1, ..., count - 1
std::vector<std::size_t> indices(std::size_t count);

/// Appends a run's rows to the last run of `to`, or makes them its first. `from` is on the host.
void append_rows(const DataView& from, std::size_t run, Data& to);

/// Some runs of checked data, in any order and perhaps repeated, each with parameters of its own.
class Runs {
 public:
  /// None yet. The data's arrays must outlive it.
  explicit Runs(const DataView& data) : data_(data) {}

  /// Returns the new run's own copy of the parameters.
  std::span<double> add(std::size_t run_of_data, std::span<const double> parameters);
  Runs subset(std::span<const std::size_t> chosen) const;

  const DataView& data() const { return data_; }
  std::size_t count() const { return sources_.size(); }
  std::size_t source(std::size_t run) const { return sources_[run]; }  ///< Its number in the data.

  /// Where each run's rows begin in a result, and then where they all end.
  const std::vector<std::size_t>& offsets() const { return offsets_; }
  std::size_t rows() const { return offsets_.back(); }
  std::size_t rows(std::size_t run) const { return offsets_[run + 1] - offsets_[run]; }

  const Parameters& parameters() const { return parameters_; }
  std::span<const double> parameters(std::size_t run) const;

  /// A parameter's, as size_to_difference() takes it: zero unless it has been set.
  double size(std::size_t run, int parameter) const;
  void set_size(std::size_t run, int parameter, double size) { sizes_[{run, parameter}] = size; }

 private:
  DataView data_;
  std::vector<std::size_t> sources_;
  std::vector<std::size_t> offsets_{0};
  Parameters parameters_;
  std::map<std::pair<std::size_t, int>, double> sizes_;
};

/// One run of a result.
struct RunView {
  const FilterResult& result;
  std::size_t run;
  std::size_t first_row;
  std::size_t rows;
  std::size_t all_rows;  ///< Of the result.

  RunView(const FilterResult& all, const Runs& runs, std::size_t index)
      : RunView(all, index, runs.offsets()[index], runs.rows(index), runs.rows()) {}
  RunView(const FilterResult& all, std::size_t index, std::size_t first, std::size_t count,
          std::size_t total)
      : result(all), run(index), first_row(first), rows(count), all_rows(total) {}

  const RunSummary& summary() const { return result.runs[run]; }
  std::size_t rows_done() const {
    return summary().ok() ? rows : std::min(rows, summary().failed_at);
  }

  RunView last_row() const { return {result, run, first_row + rows - 1, 1, all_rows}; }

  /// Over those rows of `target`, in the arrays that both have.
  void copy_rows(FilterResult& target, std::size_t target_row) const;
};

/// The summary of a run that went through so many rows, and then on through others.
RunSummary followed_by(const RunSummary& before, std::size_t rows, RunSummary later);

/// A result of NaN for so many runs and rows.
FilterResult blank_result(std::size_t runs, std::size_t rows, std::size_t states,
                          const Outputs& outputs);

}  // namespace momenta::detail
