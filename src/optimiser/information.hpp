// The observed information, in the user's own parameters, and what it says of a point.
#pragma once

#include <Eigen/Core>
#include <optional>
#include <vector>

#include "momenta/fit.hpp"
#include "src/optimiser/log_density.hpp"
#include "src/optimiser/spectrum.hpp"

namespace momenta::detail {

/// The filter's discrete choices make steps of up to this size in the log-likelihood.
inline constexpr double kLargestJump = 2e-2;

/// One fit in progress.
struct Candidate {
  Trial best;
  std::vector<double> steps;     ///< For differencing the gradient; they adapt.
  Eigen::MatrixXd information;   ///< Minus the Hessian at `best`; NaN where it could not be had.
  std::vector<Precision> found;  ///< Overrides judge() for a parameter, unless kUnknown.
  int iterations = 0;
  int smoothings = 0;    ///< Calls of LogDensity::make_smoother().
  int rough_trials = 0;  ///< Among those that last measured the information.

  /// The information's, if its weak directions have been measured by themselves since.
  std::optional<Spectrum> ridges;
};

inline bool is_jittery(const LogDensity& density, const Candidate& candidate) {
  return density.smoothness(candidate.best.fit) == Smoothness::kJittery;
}

/// 2f - f₋ - f₊, which is 1 if the sides are a standard error from the middle.
inline double drop_from(const Trial& middle, const Trial& low, const Trial& high) {
  return 2 * middle.value() - low.value() - high.value();
}

/// The steps of a smooth function's Grain that make a standard error.
inline constexpr double kStepsInAnError = 20;

/// A weaker direction is flat, unless it is found to be a straight ridge.
inline constexpr double kLeastEigenvalue = 1e-3;

/// Parameters in double precision cannot follow a ridge that is weaker still.
inline constexpr double kRoundingEigenvalue = 1e-15;

/// How closely a function can be read, in standard errors.
struct Grain {
  double step;           ///< For differencing the gradient: long for noise, short for skewness.
  double share_of_room;  ///< The most of the way to a bound that such a step may go.
  double converged;      ///< The distance from the maximum at which a fit ends,
  double if_stuck;       ///< or may end if no step gains.
  double newton_range;   ///< That from which it takes Newton steps.
  double level_slope;    ///< The slope at which a climb hands over to them.
  double small_gain;     ///< In the log-likelihood, on the way to a bound.
  double jitter;         ///< In it too. No climb tries a step that promises less.

  /// Of the information scaled to a unit diagonal. Steps along the parameters cannot tell a smaller
  /// one from zero.
  double least_eigenvalue;

  static Grain of(const LogDensity& density, const Candidate& candidate) {
    // Its jitter hides all that is within 0.08 standard errors of the top.
    constexpr Grain kJittery{0.4, 0.3, 0.03, 0.1, 1, 0.2, 0.02, 0.003, 0.05};
    constexpr Grain kSmooth{1 / kStepsInAnError, 0.05, 0.005, 0.05, 0.22, 3e-3, 1e-4, 0,
                            kLeastEigenvalue};
    return is_jittery(density, candidate) ? kJittery : kSmooth;
  }
};

/// Differences the gradient, or the values of a function that jitters.
void measure_information(LogDensity& density, const std::vector<Candidate*>& candidates);

/// Nothing unless the parameters that are regular by themselves all curve downward.
std::optional<Spectrum> spectrum_of(const LogDensity& density, const Candidate& candidate);

struct Verdict {
  /// The squared distance to the maximum, in standard errors. Infinite if none is in sight.
  double decrement = kInfinity;
  Eigen::VectorXd newton_step;
  std::vector<Precision> precision;
  Eigen::MatrixXd covariance;  ///< Meaningful between regular parameters.
};

Verdict judge(const LogDensity& density, const Candidate& candidate);

}  // namespace momenta::detail
