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
  int deepenings = 0;    ///< For the sake of smoothness.
  int rough_trials = 0;  ///< Among those that last measured the information.
};

/// How closely a likelihood can be read, in standard errors. That of pieces jumps a little wherever
/// a cut moves.
struct Grain {
  double step;           ///< For differencing the gradient: long for noise, short for skewness.
  double share_of_room;  ///< The most of the way to a bound that such a step may go.
  double converged;      ///< The distance from the maximum at which a fit ends,
  double if_stuck;       ///< or may end if no step gains.
  double newton_range;   ///< That from which it takes Newton steps.
  double level_slope;    ///< The slope at which a climb hands over to them.
  double small_gain;     ///< In the log-likelihood, on the way to a bound.

  static Grain of(const Objective& objective, const Candidate& candidate) {
    constexpr Grain kPieces{0.4, 0.3, 0.03, 0.1, 1, 0.2, 0.02};
    constexpr Grain kMoments{0.05, 0.05, 0.005, 0.05, 0.22, 3e-3, 1e-4};
    return objective.has_cuts(candidate.best.fit) ? kPieces : kMoments;
  }
};

/// Differences the gradient.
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
