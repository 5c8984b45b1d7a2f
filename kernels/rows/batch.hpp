// A batch of runs, as the caller holds it.
#pragma once

#include <array>
#include <cstddef>

#include "kernels/scalar/scalar.hpp"

namespace momenta::detail {

/// In one pass. A dual number with more no longer fits in the registers.
inline constexpr int kMaxDerivatives = 4;

/// The lowest order of a method that has none to lower.
inline constexpr int kNoRepair = 1 << 30;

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
  const std::size_t* first_row = nullptr;     ///< Of each run, in the data, which runs may share,
  const std::size_t* first_output = nullptr;  ///< and in the outputs, where they follow in turn.
                                              ///< On the host, their end comes last.
  const std::size_t* row_count = nullptr;
  const double* starts = nullptr;  ///< The time of each run's initial law.
  const double* parameters = nullptr;
  std::size_t parameter_stride = 0;       ///< 0 if the runs share their parameters.
  int derivatives = 0;                    ///< How many parameters to differentiate by,
  std::array<int, kMaxDerivatives> by{};  ///< and which;
  const int* by_each = nullptr;           ///< or with one derivative, each run's own.

  // For each row:
  const double* times = nullptr;
  const double* observations = nullptr;
  const double* inputs = nullptr;
  double* means = nullptr;
  double* covariances = nullptr;
  double* log_likelihoods = nullptr;
  double* laws = nullptr;
  double* predicted_laws = nullptr;
  double* regressions = nullptr;  ///< Of the state before on this one, for a smoother's way back.

  // For each run:
  double* summaries = nullptr;
  const double* resumed = nullptr;  ///< If not null, what it carried at the end of earlier rows,
  double* carried = nullptr;        ///< and what it carries at the end of these.
  bool has_more_rows = false;       ///< As in Query.

  /// For the initial law. `count` is the number of inputs.
  MOMENTA_INLINE double first_input(std::size_t run, int k, int count) const {
    return row_count[run] > 0 ? inputs[first_row[run] * count + k] : 0;
  }
};

}  // namespace momenta::detail
