// The observed information, in the user's own parameters, and what it says of a point.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "momenta/fit.hpp"
#include "src/optimiser/log_density.hpp"

namespace momenta::detail {

/// One fit in progress.
struct Candidate {
  Trial best;
  std::vector<double> steps;     ///< For differencing the gradient; they adapt.
  Eigen::MatrixXd information;   ///< Minus the Hessian at `best`; NaN where it could not be had.
  std::vector<Precision> found;  ///< Overrides judge() for a parameter, unless kUnknown.
  int iterations = 0;
  int smoothings = 0;    ///< Calls of LogDensity::make_smoother().
  int rough_trials = 0;  ///< Among those that last measured the information.
};

inline bool is_jittery(const LogDensity& density, const Candidate& candidate) {
  return density.smoothness(candidate.best.fit) == Smoothness::kJittery;
}

/// The steps of a smooth function's Grain that make a standard error.
inline constexpr double kStepsInAnError = 20;

/// How closely a function can be read, in standard errors.
struct Grain {
  double step;           ///< For differencing the gradient: long for noise, short for skewness.
  double share_of_room;  ///< The most of the way to a bound that such a step may go.
  double converged;      ///< The distance from the maximum at which a fit ends,
  double if_stuck;       ///< or may end if no step gains.
  double newton_range;   ///< That from which it takes Newton steps.
  double level_slope;    ///< The slope at which a climb hands over to them.
  double small_gain;     ///< In the log-likelihood, on the way to a bound.

  static Grain of(const LogDensity& density, const Candidate& candidate) {
    // Jitter of 0.003 in the value hides all that is within 0.08 standard errors of the top.
    constexpr Grain kJittery{0.4, 0.3, 0.03, 0.1, 1, 0.2, 0.02};
    constexpr Grain kSmooth{1 / kStepsInAnError, 0.05, 0.005, 0.05, 0.22, 3e-3, 1e-4};
    return is_jittery(density, candidate) ? kJittery : kSmooth;
  }
};

/// Differences the gradient.
void measure_information(LogDensity& density, const std::vector<Candidate*>& candidates);

struct Verdict {
  /// The squared distance to the maximum, in standard errors. Infinite if none is in sight.
  double decrement = kInfinity;
  Eigen::VectorXd newton_step;
  std::vector<Precision> precision;
  Eigen::MatrixXd covariance;  ///< Meaningful between regular parameters.
};

Verdict judge(const LogDensity& density, const Candidate& candidate);

}  // namespace momenta::detail
