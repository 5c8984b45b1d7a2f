// Error control for rows that come one at a time.
//
// Each run goes on at its own level, beside the coarser filter that it is compared with. When the
// two part, the controller chooses a level for the rows so far, and both start again from there.
#pragma once

#include <memory>
#include <vector>

#include "src/inference/control/controller.hpp"
#include "src/inference/control/stashed.hpp"

namespace momenta::detail {

class RowStream {
 public:
  RowStream(const Model& model, std::size_t runs, const Parameters& parameters,
            const FilterOptions& options);

  /// Takes one row of each run. A refusal changes nothing.
  void advance(const Data& rows);

  /// Of the last rows, with summaries of all so far whose row numbers count calls of advance().
  const FilterResult& result() const { return result_; }
  const Data& last_rows() const { return step_.data; }
  Distribution distribution(std::size_t run) const;

 private:
  struct Course {
    Comparison comparison;
    int level = kOnePiece;
    bool may_refine = false;
    std::vector<double> fine{}, coarse{};  ///< Stored laws of pieces.
  };

  void advance_moments(std::span<const std::size_t> runs);

  /// `rows` has the rows of the chosen runs that come after their stored laws.
  void advance_pieces(std::span<const std::size_t> runs, const Runs& rows, int level);
  void refine(std::span<const std::size_t> runs);
  void remember();
  void keep(std::size_t run, const RunView& found, RunSummary summary);

  std::shared_ptr<Controller> controller_;  ///< A copy shares it.
  Runs step_;
  std::size_t steps_ = 0;
  std::vector<Data> history_;  ///< Of each run that may yet be refined.
  Stashed moments_, shadow_;
  std::vector<Course> courses_;
  FilterResult result_;
};

}  // namespace momenta::detail
