// From a model's struct to a Model. docs/models.md is the guide, builtin_models.hpp has examples.
//
//   kStates                          1 to 64
//   kParameters                      optional: an array of Parameter
//   kInputs, kName, kEquations       optional
//   kStateNames, kObservationNames, kInputNames    optional: arrays of names for the columns
//   kStateRanges                     optional: an array of Range
//   kInitialReadsInputs              optional: if true, initial() sees the first row's inputs
//   kSteps, kDt                      optional: the default size of a simulated run
//   initial(context)                 a law of the state
//   observation(x, context)          a law of the observation
// and one of
//   drift(x, context), dispersion(x, context)    a Vector; a Matrix, or a Vector for its diagonal
//   transition(x, dt, context)       the law of the state dt later
//   step(x, context)                 the law of the state one unit of time later
#pragma once

#include <concepts>
#include <cstddef>
#include <iterator>
#include <span>
#include <string>
#include <vector>

#include "momenta/laws.hpp"
#include "momenta/model.hpp"
#include "momenta/model_builder.hpp"
#include "momenta/state_laws.hpp"

namespace momenta {

namespace detail {

template <class M>
using StateOf = Vector<Expression, M::kStates>;

template <class Array>
inline constexpr std::size_t kRows = 0;
template <class T, std::size_t Size>
inline constexpr std::size_t kRows<Vector<T, Size>> = Size;
template <class T, std::size_t Rows, std::size_t Columns>
inline constexpr std::size_t kRows<Matrix<T, Rows, Columns>> = Rows;

template <class M>
concept HasStates = requires {
  requires M::kStates >= 1 && M::kStates <= kMaxModelStates;
};

template <class M>
concept HasInitial = requires(const M& m, Context<Expression> c) {
  m.initial(c);
};

template <class M>
concept HasObservation = requires(const M& m, StateOf<M> x, Context<Expression> c) {
  m.observation(x, c);
};

template <class M>
concept HasDiffusion = requires(const M& m, StateOf<M> x, Context<Expression> c) {
  { m.drift(x, c) } -> std::same_as<StateOf<M>>;
  requires kRows<decltype(m.dispersion(x, c))>
  == M::kStates;
};

template <class M>
concept HasTransition = requires(const M& m, StateOf<M> x, Expression dt, Context<Expression> c) {
  m.transition(x, dt, c);
};

template <class M>
concept HasStep = requires(const M& m, StateOf<M> x, Context<Expression> c) {
  m.step(x, c);
};

/// Whether a law is one of ours, and not one derived from it. A user's `cdf` may be for doubles
/// alone, in ways that cannot be asked about without a compiler error.
template <class Law>
inline constexpr bool kIsBuiltIn = false;
template <template <class> class Law, class T>
inline constexpr bool kIsBuiltIn<Law<T>> =
    std::same_as<Law<T>, Normal<T>> || std::same_as<Law<T>, LogNormal<T>> ||
    std::same_as<Law<T>, StudentT<T>> || std::same_as<Law<T>, Poisson<T>> ||
    std::same_as<Law<T>, Binomial<T>> || std::same_as<Law<T>, Bernoulli<T>> ||
    std::same_as<Law<T>, NegativeBinomial<T>> || std::same_as<Law<T>, Gamma<T>> ||
    std::same_as<Law<T>, WrappedNormal<T>>;
template <class Law>
inline constexpr bool kIsBuiltIn<Censored<Law>> = true;  // Its law must have a `cdf` to trace.
template <class Law>
inline constexpr bool kIsBuiltIn<ZeroInflated<Law>> = kIsBuiltIn<Law>;
template <class T, class First, class Second>
inline constexpr bool kIsBuiltIn<Mixture<T, First, Second>> =
    kIsBuiltIn<First>&& kIsBuiltIn<Second>;
template <class T, std::size_t Size>
inline constexpr bool kIsBuiltIn<MultivariateNormal<T, Size>> = true;
template <class... Laws>
inline constexpr bool kIsBuiltIn<Independent<Laws...>> = (kIsBuiltIn<Laws> && ...);

template <class M>
concept HasCdfOnDoubles = requires(const M& m, Vector<double, M::kStates> x, Context<double> c) {
  requires kHasCdf<decltype(m.observation(x, c)), double>;
};

template <class Names>
std::vector<std::string> strings(const Names& names) {
  return {std::begin(names), std::end(names)};
}

template <class M>
ModelBuilder described_builder() {
  std::string name = "model";
  std::string equations;
  std::size_t steps = 0;
  double dt = 0;
  if constexpr (requires { M::kName; }) name = M::kName;
  if constexpr (requires { M::kEquations; }) equations = M::kEquations;
  if constexpr (requires { M::kSteps; }) steps = M::kSteps;
  if constexpr (requires { M::kDt; }) dt = M::kDt;
  ModelBuilder builder(name);
  builder.describe(equations, steps, dt);
  if constexpr (requires { requires M::kInitialReadsInputs; }) builder.let_initial_read_inputs();
  return builder;
}

/// The symbols that a struct declares.
template <class M>
struct Declared {
  Expressions states, parameters, inputs;
  Expression time;

  explicit Declared(ModelBuilder& builder) {
    std::vector<std::string> names(M::kStates);
    std::vector<Range> ranges(M::kStates);
    if constexpr (requires { M::kStateNames; }) {
      static_assert(std::size(M::kStateNames) == M::kStates, "momenta: name every state, or none");
      names = strings(M::kStateNames);
    }
    if constexpr (requires { Range(M::kStateRanges[0]); }) {
      static_assert(std::size(M::kStateRanges) == M::kStates, "momenta: give each state a range");
      ranges.assign(std::begin(M::kStateRanges), std::end(M::kStateRanges));
    }
    for (std::size_t i = 0; i < names.size(); ++i)
      states.push_back(builder.state(names[i], ranges[i]));
    if constexpr (requires { M::kParameters; }) {
      for (const Parameter& parameter : M::kParameters)
        parameters.push_back(builder.parameter(parameter));
    }
    names.clear();
    if constexpr (requires { M::kInputs; }) names.resize(M::kInputs);
    if constexpr (requires { M::kInputNames; }) {
      static_assert(std::size(M::kInputNames) == M::kInputs, "momenta: name every input, or none");
      names = strings(M::kInputNames);
    }
    for (const std::string& name : names) inputs.push_back(builder.input(name));
    time = builder.time();
  }

  StateOf<M> x() const { return to_vector<M::kStates, Expression>(states); }
  Context<Expression> context() const { return {parameters, inputs, time}; }
};

template <class M>
void trace_dynamics(const M& model, const Declared<M>& symbols, ModelBuilder& builder) {
  const StateOf<M> x = symbols.x();
  const Context<Expression> context = symbols.context();
  if constexpr (HasStep<M>) {
    builder.step(symbols.states, model.step(x, context));
  } else if constexpr (HasTransition<M>) {
    builder.transition(symbols.states, model.transition(x, builder.interval(), context));
  } else {
    const StateOf<M> drift = model.drift(x, context);
    const auto dispersion = model.dispersion(x, context);
    for (std::size_t i = 0; i < symbols.states.size(); ++i) {
      Expressions row = expressions(dispersion[i]);
      if constexpr (!requires { dispersion[i].begin(); }) {  // A diagonal.
        row.assign(M::kStates, 0);
        row[i] = dispersion[i];
      }
      builder.diffusion(x[i], drift[i], row);
    }
  }
}

template <class M>
void trace_observation(const M& model, const Declared<M>& symbols, ModelBuilder& builder) {
  std::vector<std::string> names;
  if constexpr (requires { M::kObservationNames; }) names = strings(M::kObservationNames);
  const StateOf<M> x = symbols.x();
  const auto law = model.observation(x, symbols.context());
  constexpr bool kTracesCdf = kIsBuiltIn<std::remove_const_t<decltype(law)>>;
  builder.observe(names, observation_law<kTracesCdf>(law));
  if constexpr (!kTracesCdf) {
    if constexpr (HasCdfOnDoubles<M>) {
      BuilderAccess::set_distribution(
          builder, [model](std::span<const double> at, const Context<double>& context,
                           std::span<const double> y, std::span<Probabilities<double>> out) {
            with_components(model.observation(to_vector<M::kStates>(at), context))
                .for_each_marginal([&](std::size_t i, const auto& marginal) {
                  out[i] = probabilities(marginal, y[i]);
                });
          });
    }
  }
}

}  // namespace detail

/// Traces a model. Data members of the struct are read now, and become constants.
template <class M>
Model make_model(const M& model = {}) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  static_assert(HasStates<M>,
                "momenta: a model needs `static constexpr int kStates`, from 1 to 64");
  static_assert(HasInitial<M>, "momenta: a model needs initial(context) const");
  static_assert(HasObservation<M>, "momenta: a model needs observation(x, context) const");
  static_assert(int{HasDiffusion<M>} + int{HasTransition<M>} + int{HasStep<M>} == 1,
                "momenta: a model needs exactly one of: drift(x, context) with dispersion(x, "
                "context), each of kStates rows; transition(x, dt, context); step(x, context). "
                "Each is a const member, and a template on the scalar");
  ModelBuilder builder = described_builder<M>();
  if constexpr (HasInitial<M> && HasObservation<M> &&
                (HasDiffusion<M> || HasTransition<M> || HasStep<M>)) {
    const Declared<M> symbols(builder);
    builder.initial(symbols.states, model.initial(symbols.context()));
    trace_dynamics(model, symbols, builder);
    trace_observation(model, symbols, builder);
    if constexpr (requires { StateOf<M>(model.after(symbols.x(), symbols.context())); }) {
      const StateOf<M> values = model.after(symbols.x(), symbols.context());
      for (std::size_t i = 0; i < symbols.states.size(); ++i)
        builder.after(symbols.states[i], values[i]);
    }
  }
  return builder.build();
}

}  // namespace momenta
