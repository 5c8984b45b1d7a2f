// The formulas of a model, recorded by make_model().
#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "momenta/model.hpp"
#include "momenta/state_laws.hpp"

namespace momenta::detail {

using Expressions = std::vector<Expression>;

/// One component of a law of the state, which in general is a mixture.
struct Component {
  Expression weight = 1;
  Expressions cumulants{};                       ///< As in Cumulants.
  std::optional<Moments<Expression>> moments{};  ///< Of an independent summand.
  int states = 0;                                ///< 0 if the lists above alone say how many.
};

struct StateLaw {
  std::vector<Component> components;
  Expressions sample;  ///< Empty if the law cannot be sampled.
};

/// Hands out a fresh symbol for each variate that a sampler asks for.
class Variates {
 public:
  explicit Variates(Graph& graph) : graph_(&graph) {}
  Expression uniform();
  Expression normal();

 private:
  Graph* graph_;
  int uniforms_ = 0;
  int normals_ = 0;
};

/// P(Y < y) and P(Y <= y), for one component of an observation.
struct Probabilities {
  double below;
  double at_most;
};

struct PlanCache;

struct Trace {
  /// Checks the description, and makes the symbols.
  explicit Trace(ModelInfo description);
  static const Trace& of(const Model& model) { return *model.trace_; }

  Context<Expression> context() const { return {parameters, inputs, time}; }
  void declare_observations(int count);

  ModelInfo info;
  std::deque<std::string> names;  ///< What the parameters' names point into.
  std::shared_ptr<Graph> graph;

  /// What has been compiled so far. The lock guards that, and the graph.
  mutable std::shared_ptr<PlanCache> plans;
  mutable std::mutex lock;

  Expressions state, parameters, inputs, observed, present;
  Expression time, interval;

  StateLaw initial;
  Expressions drift;
  std::vector<Expressions> dispersion;  ///< States by noises.
  StateLaw transition;
  Expression log_density;
  Expressions observation_sample;  ///< Empty if the law cannot be sampled.

  /// Writes the Probabilities of each component of y given x. Empty if a law has no `cdf`.
  std::function<void(std::span<const double> x, const Context<double>&, std::span<const double> y,
                     std::span<Probabilities>)>
      distribution;
};

inline Expressions expressions(const Expression& value) { return {value}; }

template <class Range>
requires requires(const Range& range) { range.begin(); }
Expressions expressions(const Range& values) { return {values.begin(), values.end()}; }

Component gaussian_component(const Expressions& mean, const std::vector<Expressions>& covariance);
Component point_component(const Expressions& position);
StateLaw mix(const Expression& probability, StateLaw first, const StateLaw& second,
             Variates& variates);

template <class T>
Component component(const Normal<T>& law) {
  return gaussian_component({law.mean}, {{law.variance}});
}

template <class T, std::size_t Size>
Component component(const MultivariateNormal<T, Size>& law) {
  std::vector<Expressions> covariance;
  for (const auto& row : law.covariance) covariance.push_back(expressions(row));
  check_symmetry(covariance);
  return gaussian_component(expressions(law.mean), covariance);
}

template <class T, std::size_t Size>
Component component(const Point<T, Size>& law) {
  return point_component(expressions(law.position));
}

template <class T>
Component component(const Cumulants<T>& law) {
  return {.cumulants = expressions(law.values)};
}

template <class T>
Component component(const Moments<T>& law) {
  return {.moments = {{expressions(law.values), expressions(law.centre), expressions(law.scale)}}};
}

template <class Law>
Expressions sample_of(const Law& law, Variates& variates) {
  if constexpr (Samples<Law, Variates&>) {
    return expressions(law.sample(variates));
  } else {
    return {};
  }
}

template <class Law>
StateLaw state_law(const Law& law, Variates& variates) {
  if constexpr (requires { law.probability, law.first, law.second; }) {
    StateLaw first = state_law(law.first, variates);
    return mix(law.probability, std::move(first), state_law(law.second, variates), variates);
  } else {
    static_assert(
        requires { component(law); },
        "momenta: a law of the state is a Normal, MultivariateNormal, Point, Mixture, Cumulants or "
        "Moments");
    return {{component(law)}, sample_of(law, variates)};
  }
}

/// Any law of an observation, in the form of one with several components.
template <class Law>
auto with_components(const Law& law) {
  if constexpr (requires { Law::kSize; }) {
    return law;
  } else {
    static_assert(
        requires(Expression y) { law.log_density(y); },
        "momenta: observation(x, context) must return a struct with log_density(y); Point, "
        "Mixture, Cumulants and Moments are laws of the state only");
    return Independent<Law>(law);
  }
}

template <class Law>
inline constexpr bool kHasCdf = requires(const Law& law) {
  law.cdf(0.0);
};
template <class... Laws>
inline constexpr bool kHasCdf<Independent<Laws...>> = (kHasCdf<Laws> && ...);
template <class T, std::size_t Size>
inline constexpr bool kHasCdf<MultivariateNormal<T, Size>> = true;

template <class Law>
Probabilities probabilities(const Law& law, double y) {
  if constexpr (requires { requires Law::kCounts; }) {
    return {law.cdf(y - 1), law.cdf(y)};
  } else {
    const double at_most = law.cdf(y);
    return {at_most, at_most};
  }
}

template <std::size_t Size, class T>
Vector<T, Size> to_vector(std::span<const T> values) {
  Vector<T, Size> result{};
  std::copy_n(values.begin(), Size, result.begin());
  return result;
}

}  // namespace momenta::detail
