// What a Model holds: its formulas, all simplified.
#pragma once

#include <algorithm>
#include <deque>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "momenta/model_builder.hpp"
#include "src/formula/graph.hpp"

namespace momenta::detail {

struct PlanCache;

struct Trace {
  static const Trace& of(const Model& model) { return *model.trace_; }

  bool has_ranges() const {
    return std::ranges::any_of(info.ranges, [](const Range& range) {
      return range.lower > -kInfinity || range.upper < kInfinity;
    });
  }

  ModelInfo info;
  std::deque<std::string> names;  ///< What the parameters' names point into.
  std::unique_ptr<Graph> graph = std::make_unique<Graph>();
  Expressions state;
  Expression interval;

  StateLaw initial;
  Expressions drift;
  std::vector<Expressions> dispersion;  ///< States by noises.
  StateLaw transition;

  Expression log_density;
  Expressions observation_sample;   ///< Empty if the law cannot be sampled.
  Expressions observation_moments;  ///< Each component's mean and variance, or none.

  /// For each component of the observation, P(Y < y) and then P(Y <= y). If there are none, a
  /// struct's own law may still have a `cdf` on doubles, which the callback reaches.
  Expressions distribution;
  std::vector<bool> counts;  ///< Whether each of those components is a whole number.
  DistributionCallback distribution_callback;

  /// What has been compiled so far. The lock guards that, and the graph.
  mutable std::shared_ptr<PlanCache> plans;
  mutable std::mutex lock;
};

}  // namespace momenta::detail
