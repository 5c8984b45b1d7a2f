// A batch of runs, as the caller holds it.
#pragma once

#include <array>
#include <cstddef>

namespace momenta::detail {

inline constexpr int kMaxDerivatives = 4;

/// The numbers in a stored summary; the derivatives of the log-likelihood follow them.
enum SummaryEntry {
  kStatus,
  kFailedAt,
  kLowestOrder,
  kSharpRows,
  kTailRows,
  kMostPieces,
  kLogLikelihood,
  kSlopes
};
inline constexpr int kSummarySize = kSlopes + kMaxDerivatives;

/// The caller's arrays. An output that is null is not stored.
struct Batch {
  std::size_t runs = 0;
  const std::size_t* first_row = nullptr;
  const std::size_t* row_count = nullptr;
  const double* starts = nullptr;  ///< The time of each run's initial law.
  const double* parameters = nullptr;
  std::size_t parameter_stride = 0;       ///< 0 if the runs share their parameters.
  int derivatives = 0;                    ///< How many parameters to differentiate by,
  std::array<int, kMaxDerivatives> by{};  ///< and which.

  // For each row:
  const double* times = nullptr;
  const double* observations = nullptr;
  const double* inputs = nullptr;
  double* means = nullptr;
  double* covariances = nullptr;
  double* log_likelihoods = nullptr;
  double* laws = nullptr;
  double* predicted_laws = nullptr;
  double* regressions = nullptr;

  // For each run:
  double* summaries = nullptr;

  double* stash = nullptr;  ///< In the executor's memory: the runs' state between calls.
  std::size_t stash_stride = 0;
  bool resume = false;
};

}  // namespace momenta::detail
