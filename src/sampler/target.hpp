// All that the sampler sees: a prior, and a likelihood that is cheapest in batches.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "src/optimiser/log_density.hpp"

namespace momenta::detail {

struct BatchScores {
  std::vector<double> log_likelihoods;  ///< NaN where it failed,
  Status cause = Status::kOk;           ///< and why it first did.
  double error = 0;  ///< Their root mean square error under the weights, or 0 if that is unknown.
};

struct SamplingTarget {
  using Point = std::vector<double>;

  std::vector<Parameter> parameters;  ///< Their bounds are the prior's.
  Point start;
  std::function<double(std::span<const double> at)> log_prior;
  std::function<Point(std::span<const double> probabilities)> prior_quantile;

  /// The likelihood for the search of modes: these of its functions, one for each start.
  LogDensity& likelihood;
  std::vector<std::size_t> functions;

  /// The same for many points, each of which is to be weighed by its likelihood times the
  /// exponential of its log ratio. Unless it `is_final`, a coarse one will do.
  std::function<BatchScores(std::span<const Point> points, std::span<const double> log_ratios,
                            bool is_final)>
      score;
};

}  // namespace momenta::detail
