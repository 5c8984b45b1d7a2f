// Any law, whatever its type, as the formulas that the library asks of it.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "momenta/detail/law_moments.hpp"
#include "momenta/state_laws.hpp"

namespace momenta::detail {

using Expressions = std::vector<Expression>;

inline Expressions expressions(const Expression& value) { return {value}; }

template <class Values>
requires requires(const Values& values) { values.begin(); }
Expressions expressions(const Values& values) { return {values.begin(), values.end()}; }

template <std::size_t Size, class T>
Vector<T, Size> to_vector(std::span<const T> values) {
  Vector<T, Size> result{};
  std::copy_n(values.begin(), Size, result.begin());
  return result;
}

/// Hands out a fresh symbol for each variate that a sampler asks for.
class Variates {
 public:
  explicit Variates(Graph& graph) : graph_(&graph) {}
  Expression uniform();
  Expression normal();
  int uniforms() const { return uniforms_; }  ///< So far.

 private:
  Graph* graph_;
  int uniforms_ = 0;
  int normals_ = 0;
};

/// Empty if the law cannot be sampled.
template <class Law>
Expressions sample_of(const Law& law, Variates& variates) {
  if constexpr (Samples<Law, Variates&>) {
    return expressions(law.sample(variates));
  } else {
    return {};
  }
}

/// The laws that one state may have. The shape of each after the first is its log-variance, shape,
/// freedom, nothing, trials or size.
enum class LawForm {
  kNormal,
  kLogNormal,
  kGamma,
  kStudentT,
  kPoisson,
  kBinomial,
  kNegativeBinomial
};

/// The law of some of the states, by its cumulants or its moments.
struct StateBlock {
  Expressions cumulants{};  ///< As in Cumulants.
  std::optional<Moments<Expression>> moments{};
  std::vector<int> axes{};  ///< Those states; none while only the length of a list tells of them.

  /// Any other form is of one state, and has two cumulants; Student's has its squared scale.
  LawForm form = LawForm::kNormal;
  Expression shape = 0;
};

/// One component of a mixture, within which blocks of states are independent.
struct Component {
  Expression weight = 1;
  std::vector<StateBlock> blocks{};
};

struct StateLaw {
  std::vector<Component> components;
  Expressions sample;  ///< Empty if the law cannot be sampled.
};

StateBlock gaussian_block(const Expressions& mean, const std::vector<Expressions>& covariance);
StateBlock point_block(const Expressions& position);

template <class T>
StateBlock shaped_block(LawForm form, const MeanAndVariance<T>& moments, const Expression& shape) {
  return {.cumulants = expressions(moments), .axes = {0}, .form = form, .shape = shape};
}

StateLaw mix(const Expression& probability, StateLaw first, const StateLaw& second,
             Variates& variates);

/// The law of the states of each part in turn, which are independent.
StateLaw join(std::vector<StateLaw> parts);

template <class T>
StateBlock block_of(const Normal<T>& law) {
  return gaussian_block({law.mean}, {{law.variance}});
}

template <class T, std::size_t Size>
StateBlock block_of(const MultivariateNormal<T, Size>& law) {
  std::vector<Expressions> covariance;
  for (const auto& row : law.covariance) covariance.push_back(expressions(row));
  if constexpr (!std::is_same_v<T, Expression>) check_symmetry(covariance);  // Or its maker did.
  return gaussian_block(expressions(law.mean), covariance);
}

template <class T>
StateBlock block_of(const WrappedNormal<T>& law) {
  return gaussian_block({law.mean}, {{law.variance}});
}

template <class T, std::size_t Size>
StateBlock block_of(const Point<T, Size>& law) {
  return point_block(expressions(law.position));
}

template <class T>
StateBlock block_of(const LogNormal<T>& law) {
  return shaped_block(LawForm::kLogNormal, mean_and_variance(law), law.logarithm.variance);
}

template <class T>
StateBlock block_of(const Gamma<T>& law) {
  return shaped_block(LawForm::kGamma, mean_and_variance(law), law.shape);
}

template <class T>
StateBlock block_of(const StudentT<T>& law) {
  return shaped_block<T>(LawForm::kStudentT, {law.location, law.scale * abs(law.scale)},
                         law.freedom);
}

template <class T>
StateBlock block_of(const Poisson<T>& law) {
  return shaped_block(LawForm::kPoisson, mean_and_variance(law), 0);
}

template <class T>
StateBlock block_of(const Binomial<T>& law) {
  return shaped_block(LawForm::kBinomial, mean_and_variance(law), law.trials);
}

template <class T>
StateBlock block_of(const NegativeBinomial<T>& law) {
  return shaped_block(LawForm::kNegativeBinomial, mean_and_variance(law), law.size);
}

template <class T>
StateBlock block_of(const Cumulants<T>& law) {
  return {.cumulants = expressions(law.values)};
}

template <class T>
StateBlock block_of(const Moments<T>& law) {
  return {.moments = {{expressions(law.values), expressions(law.centre), expressions(law.scale)}}};
}

/// A law of the state whose type is not known until run time.
using AnyStateLaw = std::function<StateLaw(Variates&)>;

template <class Law>
StateLaw state_law(const Law& law, Variates& variates) {
  if constexpr (std::is_same_v<Law, AnyStateLaw>) {
    return law(variates);
  } else if constexpr (requires { law.probability, law.first, law.second; }) {
    StateLaw first = state_law(law.first, variates);
    return mix(law.probability, std::move(first), state_law(law.second, variates), variates);
  } else if constexpr (requires { law.trial.log_success; }) {  // Bernoulli's is two points.
    return {{{exp(law.trial.log_success), {point_block({1})}},
             {exp(law.trial.log_failure), {point_block({0})}}},
            sample_of(law, variates)};
  } else if constexpr (requires { block_of(law); }) {
    return {{{.blocks = {block_of(law)}}}, sample_of(law, variates)};
  } else {
    static_assert(
        requires { law.laws; },
        "momenta: a law of the state is a Normal, MultivariateNormal, WrappedNormal, LogNormal, "
        "Gamma, StudentT, Poisson, Binomial, Bernoulli, NegativeBinomial, Point, Mixture, "
        "Independent, Cumulants or Moments");
    std::vector<StateLaw> parts;
    law.for_each_marginal([&](std::size_t /*index*/, const auto& part) {
      parts.push_back(state_law(part, variates));
    });
    return join(std::move(parts));
  }
}

/// For one component of an observation: the chances that it is below what y stands for, and at most
/// that; and its distribution function, which differs only for an angle or a censored value.
template <class T>
struct Probabilities {
  T below{};
  T at_most{};
  T cdf = at_most;
};

template <class Law, class T>
Probabilities<T> probabilities(const Law& law, const T& y) {
  const T at_most = law.cdf(y);
  if constexpr (requires { requires Law::kCounts; }) return {law.cdf(T(y - 1.0)), at_most};
  if constexpr (requires { Law::kAngles; }) {
    const T in_turn = law.cdf(wrapped(y));
    return {in_turn, in_turn, at_most};
  }
  return {at_most, at_most};
}

template <class Law, class T>
inline constexpr bool kHasCdf = requires(const Law& law, const T& y) {
  law.cdf(y);
};
template <class... Laws, class T>
inline constexpr bool kHasCdf<Independent<Laws...>, T> = (kHasCdf<Laws, T> && ...);
template <class S, std::size_t Size, class T>
inline constexpr bool kHasCdf<MultivariateNormal<S, Size>, T> = true;

/// Any law of an observation, in the form of one with several components.
template <class Law>
auto with_components(const Law& law) {
  if constexpr (requires { Law::kSize; }) {
    return law;
  } else {
    return Independent<Law>(law);
  }
}

/// Components of an observation, from `first` on, whose law is a MultivariateNormal.
struct JointNormal {
  std::size_t first;
  std::vector<Expressions> covariance;
};

/// The law of some components of an observation.
struct ObservationLaw {
  std::size_t size;

  /// `present` is as for Independent.
  std::function<Expression(std::span<const Expression> y, std::span<const Expression> present)>
      log_density;
  std::function<Expressions(Variates&)> sample;

  /// Of one component. Empty if the law has no distribution function.
  std::function<Probabilities<Expression>(std::size_t index, const Expression& y)> distribution{};

  /// The mean and the variance of each component that has them.
  Expressions moments{};

  enum class Kind {
    kContinuous,
    kNormal,  ///< And independent of the other components.
    kAngle,
    kCount,
    kMixed,  ///< It has both a density and atoms.
  };
  std::vector<Kind> kinds = std::vector<Kind>(size);
  std::function<LogTails(const Expression& y)>
      tails{};  ///< Of a lone component, if it has its own.
  std::vector<JointNormal> joint_normals{};
};

ObservationLaw side_by_side(const std::vector<ObservationLaw>& parts);
ObservationLaw censored(const ObservationLaw& law, const Expression& lower,
                        const Expression& upper);
ObservationLaw zero_inflated(const Expression& probability, const ObservationLaw& law);
ObservationLaw mixed(const Expression& probability, const ObservationLaw& first,
                     const ObservationLaw& second);

template <class Law>
constexpr ObservationLaw::Kind kind_of() {
  using Kind = ObservationLaw::Kind;
  if constexpr (requires { requires Law::kCounts; }) return Kind::kCount;
  if constexpr (requires { Law::kAngles; }) return Kind::kAngle;
  const bool is_normal =
      std::is_same_v<Law, Normal<Expression>> || std::is_same_v<Law, Normal<double>>;
  return is_normal ? Kind::kNormal : Kind::kContinuous;
}

template <bool WithCdf = true, class Law>
ObservationLaw observation_law(const Law& given);

template <bool WithCdf>
ObservationLaw traced_law(const ObservationLaw& given) {
  return given;
}

template <bool WithCdf, class Law>
ObservationLaw traced_law(const Censored<Law>& given) {
  return censored(observation_law(given.law), given.lower, given.upper);
}

template <bool WithCdf, class Law>
ObservationLaw traced_law(const ZeroInflated<Law>& given) {
  return zero_inflated(given.probability, observation_law<WithCdf>(given.law));
}

template <bool WithCdf, class T, class First, class Second>
ObservationLaw traced_law(const Mixture<T, First, Second>& given) {
  return mixed(given.probability, observation_law<WithCdf>(given.first),
               observation_law<WithCdf>(given.second));
}

template <bool WithCdf, class... Laws>
ObservationLaw traced_law(const Independent<Laws...>& given) {
  return std::apply(
      [](const auto&... law) { return side_by_side({observation_law<WithCdf>(law)...}); },
      given.laws);
}

template <bool WithCdf, class Law>
ObservationLaw traced_law(const Law& given) {
  static_assert(
      requires { Law::kSize; } || requires(Expression y) { given.log_density(y); },
      "momenta: the law of an observation must be a struct with log_density(y); Point, Cumulants "
      "and Moments are laws of the state only");
  const auto law = with_components(given);
  using Whole = std::remove_const_t<decltype(law)>;
  ObservationLaw traced{
      Whole::kSize,
      [law](std::span<const Expression> y, std::span<const Expression> present) -> Expression {
        return law.log_density(to_vector<Whole::kSize>(y), to_vector<Whole::kSize>(present));
      },
      [law](Variates& variates) { return sample_of(law, variates); }};
  if constexpr (requires { law.for_each_marginal([](std::size_t, const auto&) {}); }) {
    law.for_each_marginal([&](std::size_t /*index*/, const auto& marginal) {
      if constexpr (requires { mean_and_variance(marginal); }) {
        for (const Expression moment : mean_and_variance(marginal))
          traced.moments.push_back(moment);
      }
    });
  }
  if constexpr (!requires { Law::kSize; }) traced.kinds = {kind_of<Law>()};
  if constexpr (std::is_same_v<Law, MultivariateNormal<Expression, Whole::kSize>> ||
                std::is_same_v<Law, MultivariateNormal<double, Whole::kSize>>) {
    JointNormal& joint = traced.joint_normals.emplace_back();
    for (const auto& row : given.covariance) joint.covariance.push_back(expressions(row));
  }
  if constexpr (WithCdf) {
    if constexpr (kHasCdf<Whole, Expression>) {
      traced.distribution = [law](std::size_t index, const Expression& y) {
        Probabilities<Expression> found;
        law.for_each_marginal([&](std::size_t i, const auto& marginal) {
          if (i == index) found = probabilities(marginal, y);
        });
        return found;
      };
    }
    if constexpr (requires { static_cast<LogTails (*)(const Law&, const Expression&)>(log_tails); })
      traced.tails = [given](const Expression& y) { return log_tails(given, y); };
  }
  return traced;
}

template <bool WithCdf, class Law>
ObservationLaw observation_law(const Law& given) {
  return traced_law<WithCdf>(given);
}

}  // namespace momenta::detail
