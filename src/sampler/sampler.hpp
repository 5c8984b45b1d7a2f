// The posterior, by adaptive importance sampling. docs/method.md has the steps and their limits.
#pragma once

#include <cstdint>
#include <string>

#include "src/sampler/target.hpp"

namespace momenta::detail {

/// Fresh draws of the last proposal. There are none if no point had a likelihood.
struct WeightedDraws {
  std::vector<std::vector<double>> points;
  std::vector<double> weights;  ///< They add up to 1.
  std::vector<double> log_likelihoods;
  double log_evidence = kMissing;
  double effective_size = 0;
  double pareto_shape = kMissing;
  double lost_share = 0;  ///< Of the mass, that may lie where the likelihood failed.
  double likelihood_error = 0;
  std::size_t evaluations = 0;  ///< Values, and values with gradients, from first to last.
  std::size_t failures = 0;     ///< Among the draws, those of learning included.
  Status first_failure = Status::kOk;
  int modes = 0;
  std::string doubt;  ///< Why they cannot be trusted, if so.
  bool unfinished = false;
};

/// `wanted` is the effective size to reach. progress(share) is told how far it has come.
WeightedDraws draw_posterior(const SamplingTarget& target, std::size_t wanted, std::uint64_t seed,
                             const std::function<void(double)>& progress = {});

}  // namespace momenta::detail
