// Error control for rows that come one at a time.
//
// Each run follows its own Course. When that no longer meets the tolerance, higher rungs are tried
// for the rows so far, and the run starts again on the rung that was reached.
#pragma once

#include <memory>
#include <vector>

#include "src/control/controller.hpp"
#include "src/control/course.hpp"

namespace momenta::detail {

class RowStream {
 public:
  RowStream(const Model& model, std::size_t runs, const Parameters& parameters,
            const FilterOptions& options);

  /// Takes one row of each run. A refusal changes nothing. A row that `completes` the last, which
  /// observed nothing, is the same row to a model with an `after`.
  void advance(Data rows, bool completes = false);

  /// The calls of advance(), less those that such a model took as the same row.
  std::size_t rows() const { return steps_; }

  /// Of the last rows, with summaries of all so far whose row numbers are as in rows().
  const FilterResult& result() const { return result_; }
  Distribution distribution(std::size_t run) const;

 private:
  void take(const Data& rows, bool completes);  ///< They are checked, and have their recalls.
  void remember(bool is_same_row);
  void audit(bool is_same_row);
  void refine(std::span<const std::size_t> chosen);

  /// Follows the chosen runs, which have one rung, through `rows`.
  void follow_runs(std::span<const std::size_t> chosen, const Runs& rows);

  std::shared_ptr<const Controller> controller_;  ///< A copy shares it.
  ParameterSets parameters_;
  Recollection recollection_;
  Data last_rows_;
  bool has_after_;
  std::size_t steps_ = 0;
  std::vector<Course> courses_;
  std::vector<std::optional<Data>> histories_;  ///< Of the runs that may yet be refined.
  FilterResult result_;

  // If the method was asked for, and does not guard itself. At the first suspect, a stream of the
  // auditor catches up, and it goes alongside from then on.
  std::optional<std::vector<Data>> unaudited_;  ///< The rows so far, until then.
  std::vector<RowStream> auditor_;              ///< None or one.
  std::vector<Comparison> audits_;
};

}  // namespace momenta::detail
