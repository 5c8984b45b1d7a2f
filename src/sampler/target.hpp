// All that the sampler sees: a prior, and a likelihood that is cheapest in batches.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "src/optimiser/log_density.hpp"

namespace momenta::detail {

struct BatchScores {
  std::vector<double> log_likelihoods;  ///< NaN where it failed.
  std::vector<double> errors;           ///< What each may be off by, or 0 if that is unknown.
  Status cause = Status::kOk;           ///< Of the first failure.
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

  /// Scores batches of draws from one law. Each draw is to be weighed by its likelihood times the
  /// exponential of its log ratio.
  using Scorer =
      std::function<BatchScores(std::span<const Point> points, std::span<const double> log_ratios)>;

  struct Grade {
    std::function<Scorer()> new_scorer;
    double allowance;  ///< The error that a shortcut may add. With none, every draw is scored.
  };

  Grade learning, answer;
};

}  // namespace momenta::detail
