// What became of one run.
#pragma once

#include <cstddef>
#include <string_view>

#include "momenta/math.hpp"
#include "momenta/method.hpp"

namespace momenta {

enum class Status {
  kNotRun,
  kOk,
  kNotPositiveDefinite,    ///< The moments are those of no distribution.
  kImpossibleObservation,  ///< The observation has zero probability.
  kDynamicsNotFinite,      ///< The model's initial law or dynamics returned NaN or an infinity.
  kSensorNotFinite,        ///< Its observation law did.
  kGradientNotFinite,      ///< The likelihood is finite, but a derivative of it is not.
  kInvalidCovariance,      ///< The model gave a law of the state a negative variance.
  kDiverged,               ///< The state exploded, or an interval needs over kMaxSubsteps.
  kUnresolved,             ///< The posterior has finer detail than the largest grid.
  kIllConditioned,         ///< Rounding in a very wide covariance has hidden a narrow direction.
  kNoConvergence,          ///< An eigendecomposition did not converge.
  kLostDigits,             ///< Rounding in the given moments leaves this order undetermined.
  kOutOfRange,  ///< A law of the state has too little mass in its range to be drawn from.
  kUnderflow,   ///< A standard deviation is too small for the method, in the units of the model.
  kParameterOutOfRange,  ///< Only likelihood() reports it, for one of many sets.
};

/// The cause in a few words, for people to read.
std::string_view describe(Status status);

struct RunSummary {
  Status status = Status::kNotRun;
  std::size_t failed_at = 0;         ///< The row of the run, from 0, at which it failed.
  double log_likelihood = kMissing;  ///< NaN for a failed run.
  int lowest_order = 0;              ///< Below N if a quadrature had to be repaired.
  bool coarse = false;  ///< That took it to 2 or less, which leaves little of the law's shape.
  std::size_t sharp_rows = 0;  ///< Rows on which a `nodes` update met too sharp a likelihood.
  std::size_t tail_rows = 0;   ///< Rows that put the state in a tail of its law, or in a gap.

  /// The largest error of a mean or a standard deviation in any row, in posterior standard
  /// deviations. NaN for a failed run, or with no tolerance.
  double error_estimate = kMissing;
  std::size_t worst_row = 0;  ///< Where it is, from 0.
  bool inaccurate = false;    ///< Whether that, or the log-likelihood's, misses the tolerance.
  int most_pieces = 1;
  Method method = Method::kAuto;  ///< The one that gave the answer.

  /// The largest error of the log-likelihood up to any row; NaN when `error_estimate` is. Twice the
  /// tolerance is allowed, and beyond 200 rows that grows as the root of their number.
  double log_likelihood_error = kMissing;

  int nodes = 0;  ///< Of its mesh, if that is the method.

  bool unfinished = false;  ///< The time limit kept it from more detail.

  bool ok() const { return status == Status::kOk; }
};

}  // namespace momenta
