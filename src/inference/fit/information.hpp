// The observed information, in the user's own parameters, and what it says of a point.
#pragma once

#include <vector>

#include "momenta/fit.hpp"
#include "src/inference/fit/objective.hpp"

namespace momenta::detail {

inline constexpr std::size_t kMaxFreeParameters = 56;

/// One fit in progress.
struct Candidate {
  Trial best;
  std::vector<double> steps;        ///< For differencing the gradient; they adapt.
  std::vector<double> information;  ///< Minus the Hessian at `best`; NaN where it could not be had.
  std::vector<Precision> found;     ///< Overrides judge() for a parameter, unless kUnknown.
  int iterations = 0;
  int rough_trials = 0;  ///< Among those that last measured the information.
};

/// Differences the gradient, over steps of about a twentieth of a standard error.
void measure_information(Objective& objective, const std::vector<Candidate*>& candidates);

struct Verdict {
  /// The squared distance to the maximum, in standard errors. Infinite if none is in sight.
  double decrement = kInfinity;
  std::vector<double> newton_step;
  std::vector<Precision> precision;
  std::vector<double> covariance;  ///< Meaningful between regular parameters.
};

Verdict judge(const Objective& objective, const Candidate& candidate);

}  // namespace momenta::detail
