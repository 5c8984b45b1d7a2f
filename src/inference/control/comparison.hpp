// How far a filter's answer is from a coarser one's, which estimates its error.
#pragma once

#include <cstddef>
#include <vector>

#include "src/inference/control/runs.hpp"

namespace momenta::detail {

/// It takes the rows of a run as they come, so it serves a stream too.
class Comparison {
 public:
  /// The error is taken as `share` of the distance.
  Comparison(const ModelInfo& info, double share) : info_(&info), share_(share) {}

  /// The rows that both have reached. If only one failed there, the error is unknown. If a repair
  /// took the finer one down to the other's order they agree, right or not, and the error is taken
  /// as that order's on a hard law: about 2^(1 - N).
  void add(const RunView& fine, const RunView& coarse);

  /// Moments know nothing of walls, so the share of the law beyond one counts as error.
  void add_walls(const RunView& moments);

  double error() const { return error_; }

  /// Whether the log-likelihood is settled too.
  bool is_within(double tolerance) const { return error_ <= tolerance && drift_ <= tolerance; }

  /// Fills in the summary's fields for the estimate.
  void report(double tolerance, RunSummary& summary) const;

 private:
  void raise(double error, std::size_t row);

  const ModelInfo* info_;
  double share_;
  double error_ = 0;
  std::size_t worst_row_ = 0;
  std::size_t rows_ = 0;
  double log_ratio_ = 0;  ///< Of the two likelihoods so far,
  double drift_ = 0;      ///< and the largest of those, scaled to count as an error does.
  std::vector<double> last_means_;
};

}  // namespace momenta::detail
