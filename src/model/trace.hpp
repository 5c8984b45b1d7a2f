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

  bool has_circles() const { return std::ranges::any_of(info.ranges, &Range::is_circle); }

  ModelInfo info;
  std::deque<std::string> names;  ///< What the parameters' names point into.
  std::unique_ptr<Graph> graph = std::make_unique<Graph>();
  Expressions state;
  Expression interval;

  StateLaw initial;
  Expressions drift;
  std::vector<Expressions> dispersion;  ///< States by noises.
  StateLaw transition;
  Expressions after;  ///< Of every state, or empty.

  Expression log_density;
  Expressions observation_sample;   ///< Empty if the law cannot be sampled.
  Expressions observation_moments;  ///< Each component's mean and variance; NaN if it has none.
  std::vector<ObservationLaw::Kind> kinds;

  /// The normal components whose means are affine in the state and whose variances are free of it,
  /// and the log density of the others.
  std::vector<int> linear_components;
  Expression other_log_density;

  /// For each component of the observation, its three Probabilities. If there are none, a struct's
  /// own law may still have a `cdf` on doubles, which the callback reaches.
  Expressions distribution;
  DistributionCallback distribution_callback;

  /// What has been compiled so far. The lock guards that, and the graph.
  mutable std::shared_ptr<PlanCache> plans;
  mutable std::mutex lock;
};

}  // namespace momenta::detail
