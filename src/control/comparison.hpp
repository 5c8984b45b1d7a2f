// How far a level's answer is from the one below, which estimates its error.
#pragma once

#include <cstddef>
#include <vector>

#include "src/methods/method.hpp"

namespace momenta::detail {

/// It takes the rows of a run as they come, so it serves a stream too.
class Comparison {
 public:
  explicit Comparison(const ModelInfo& info) : info_(&info) {}

  /// The rows that both have reached, which have means and covariances. Their log-likelihoods count
  /// if they have those, and so do the quantiles of their distributions. If only one failed there,
  /// the error is unknown.
  void add(const FilterMethod& method, const ErrorShares& shares, const RunView& fine,
           const RunView& coarse);

  /// Leaves out the rows before that one.
  void skip_to(std::size_t row) { rows_ = row; }

  /// The larger of the two errors, in the law and in the log-likelihood, over what is allowed.
  double miss(double tolerance) const { return std::max(error_, drift_) / tolerance; }

  /// Fills in the summary's fields for the estimate.
  void report(double tolerance, RunSummary& summary) const;

  /// The same where they are worse than what it has.
  void report_beside(double tolerance, RunSummary& summary) const;

  /// Counts an error that is known in another way.
  void raise(double error, std::size_t row);

  /// The estimate for a run that one filter follows and another loses.
  static constexpr double kUnknownError = 1;

 private:
  struct State {
    double last_mean = 0;
    double widest = 0;  ///< Standard deviation.
  };

  double distance(const RunView& fine, const RunView& coarse, std::size_t row, std::size_t state,
                  double of_widest);

  const ModelInfo* info_;
  double error_ = 0;
  std::size_t worst_row_ = 0;
  std::size_t rows_ = 0;
  double log_ratio_ = 0;          ///< Of the two likelihoods so far,
  double largest_log_ratio_ = 0;  ///< the largest of those,
  double drift_ = 0;              ///< and the largest over the tolerances that its row allows.
  std::vector<State> states_;
};

}  // namespace momenta::detail
