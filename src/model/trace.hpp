// What a Model holds: its formulas, all simplified.
#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <typeindex>
#include <vector>

#include "kernels/program/recall.hpp"
#include "momenta/model_builder.hpp"
#include "src/formula/graph.hpp"
#include "src/model/prior.hpp"

namespace momenta::detail {

struct Trace {
  static const Trace& of(const Model& model) { return *model.trace_; }

  bool has_ranges() const {
    return std::ranges::any_of(info.ranges, [](const Range& range) {
      return range.lower > -kInfinity || range.upper < kInfinity;
    });
  }

  bool has_circles() const { return std::ranges::any_of(info.ranges, &Range::is_circle); }

  bool has_curved_exact_sensor() const {
    return !std::ranges::includes(linear_components, exact_components);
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
  bool is_given_by_moments = false;  ///< Whether either law is, as in state_laws.hpp,
  bool is_shaped = false;            ///< and likewise.
  Expressions after;                 ///< Of every state, or empty.
  std::vector<Recall> recalls;

  Expression log_density;
  Expressions observation_sample;   ///< Empty if the law cannot be sampled.
  Expressions observation_moments;  ///< Each component's mean and variance; NaN if it has none.
  std::vector<ObservationLaw::Kind> kinds;
  std::vector<JointNormal> joint_normals;

  /// The normal components whose means are affine in the state and whose variances are free of it,
  /// and the log density of the others.
  std::vector<int> linear_components;
  Expression other_log_density;

  /// The same for the components that have no noise.
  std::vector<int> exact_components;
  Expression noisy_log_density;

  /// For each component of the observation, its three Probabilities. If there are none, a struct's
  /// own law may still have a `cdf` on doubles, which the callback reaches.
  Expressions distribution;
  DistributionCallback distribution_callback;

  std::map<int, PriorFormulas> priors;           ///< By parameter.
  Expressions parameter_reports, state_reports;  ///< As ModelInfo names them.

  /// What has been derived so far, by its type and by what else it depends on. The lock guards that
  /// table, and the graph.
  mutable std::map<std::pair<std::type_index, std::vector<int>>, std::shared_ptr<const void>>
      derived;
  mutable std::mutex lock;
};

/// What derive() makes of the model's formulas. That is called on first demand for each key, and
/// its result lives as long as the model. Nothing else may read or extend the graph.
template <class Derive>
const auto& derived(const Trace& trace, std::vector<int> key, Derive derive) {
  using Result = decltype(derive());
  const std::lock_guard guard(trace.lock);
  std::shared_ptr<const void>& entry = trace.derived[{typeid(Result), std::move(key)}];
  if (entry == nullptr) {
    const Graph::Scope scope(*trace.graph);
    entry = std::make_shared<const Result>(derive());
  }
  return *static_cast<const Result*>(entry.get());
}

}  // namespace momenta::detail
