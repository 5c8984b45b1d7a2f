// What two levels cannot see. Filters that share a fault agree, so a run of a method that does not
// guard itself is screened for the three kinds:
//
//   - a feature of a formula that is narrow beside the law, and may lie between all nodes;
//   - a step that looks easy where it starts, but passes a feature in the state or in time;
//   - a run of surprises, after which a mode that was dropped as too light may be the heavy one.
//
// A suspect is not yet wrong. It goes to a method that guards itself, or is compared with one.
#pragma once

#include <optional>

#include "src/methods/method.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {

/// The mean and the variance of each state.
struct Margins {
  double time;
  std::vector<double> mean, variance;
};

/// It takes the rows of one run as they come, so it serves a stream too.
class RunScreen {
 public:
  /// `rows` is on the host, and has the run's next rows, of which `found` has the means and
  /// variances. Only a filter's has log-likelihoods.
  void add(const Call& call, const Runs& runs, std::size_t run, const DataView& rows,
           const RunView& found);

  /// Numbers the next rows from that one on.
  void skip_to(std::size_t row) { rows_ = row; }

  /// The first row that gave cause, if any did.
  std::optional<std::size_t> suspect() const { return suspect_; }

 private:
  std::optional<Margins> last_;
  double surprise_ = 0;
  std::size_t rows_ = 0;
  std::optional<std::size_t> suspect_;
};

/// Whether the query rests on more of a law of one state than its moments give: its tails.
bool wants_tails(const Call& call, const Query& query);

/// Whether a run had better start with a guarded method: it would be a suspect in any case, or its
/// law changes so much from row to row that moments would take longer.
bool goes_ahead(const Call& call, const Runs& runs, std::size_t run, const DataView& rows);

}  // namespace momenta::detail
