// A log-likelihood between the points at which it is known.
//
// In a few parameters it is nearly a cubic over any few dozen neighbouring draws, so most draws
// need no filter. A draw's value is that of the cubic which fits its nearest known points best, by
// least squares, and their residuals say what that is worth. A draw that they do not surround, or
// fit badly, or that is near a failure, is scored and becomes known itself.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "src/sampler/target.hpp"

namespace momenta::detail {

class Surface {
 public:
  /// Of the points at these places of a batch.
  using Score = std::function<BatchScores(std::span<const Eigen::Index> places)>;

  /// A guess may be off by `allowance`.
  Surface(Eigen::Index size, double allowance);

  /// Guesses or scores each of the columns, whose first ones must be well spread. `scale` is
  /// about the covariance of one lump of them.
  BatchScores fill(const Eigen::MatrixXd& points, const Eigen::MatrixXd& scale, const Score& score);

 private:
  struct Guess {
    double value, error;
  };

  /// A term of the cubic is an earlier one times a coordinate.
  struct Term {
    Eigen::Index earlier, axis;
  };

  Eigen::Index terms() const { return std::ssize(terms_) + 1; }

  /// `whitened` has the known points as rows, in the frame of `at`.
  std::optional<Guess> guess(const Eigen::MatrixXd& whitened, const Eigen::VectorXd& at) const;

  double allowance_;
  std::vector<Term> terms_;  ///< After the constant.
  Eigen::MatrixXd known_;
  std::vector<Guess> values_;  ///< Of the known.
};

}  // namespace momenta::detail
