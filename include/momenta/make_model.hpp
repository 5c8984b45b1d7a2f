// From a model's struct to a Model. docs/models.md is the guide, builtin_models.hpp has examples.
//
//   kStates                          1 to 4
//   kParameters                      optional: an array of Parameter
//   kInputs, kName, kEquations       optional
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
#include <memory>
#include <span>
#include <utility>

#include "momenta/detail/trace.hpp"
#include "momenta/laws.hpp"
#include "momenta/model.hpp"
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
  requires M::kStates >= 1 && M::kStates <= kMaxStates;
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

template <class M>
concept HasDistribution = requires(const M& m, Vector<double, M::kStates> x, Context<double> c) {
  requires kHasCdf<decltype(m.observation(x, c))>;
};

template <class M>
ModelInfo describe() {
  ModelInfo info;
  info.name = "model";
  info.states = M::kStates;
  info.dynamics = HasStep<M>         ? Dynamics::kDiscrete
                  : HasTransition<M> ? Dynamics::kTransition
                                     : Dynamics::kDiffusion;
  info.steps = 100;
  info.dt = HasStep<M> ? 1 : 0.1;
  if constexpr (requires { M::kName; }) info.name = M::kName;
  if constexpr (requires { M::kEquations; }) info.equations = M::kEquations;
  if constexpr (requires { M::kInputs; }) info.inputs = M::kInputs;
  if constexpr (requires { M::kSteps; }) info.steps = M::kSteps;
  if constexpr (requires { M::kDt; }) info.dt = M::kDt;
  if constexpr (requires { M::kParameters; }) {
    info.parameters.assign(std::begin(M::kParameters), std::end(M::kParameters));
  }
  return info;
}

template <class M>
void trace_dynamics(const M& model, const StateOf<M>& x, Trace& trace) {
  const Context<Expression> context = trace.context();
  Variates variates(*trace.graph);
  if constexpr (HasStep<M>) {
    trace.transition = state_law(model.step(x, context), variates);
  } else if constexpr (HasTransition<M>) {
    trace.transition = state_law(model.transition(x, trace.interval, context), variates);
  } else {
    trace.drift = expressions(model.drift(x, context));
    for (const auto& row : model.dispersion(x, context)) {
      if constexpr (requires { row.begin(); }) {
        trace.dispersion.push_back(expressions(row));
      } else {
        const std::size_t diagonal = trace.dispersion.size();
        trace.dispersion.emplace_back(M::kStates)[diagonal] = row;
      }
    }
  }
}

template <class M>
void trace_observation(const M& model, const StateOf<M>& x, Trace& trace) {
  const auto law = with_components(model.observation(x, trace.context()));
  constexpr std::size_t kSize = decltype(law)::kSize;
  trace.declare_observations(kSize);
  trace.log_density = law.log_density(to_vector<kSize, Expression>(trace.observed),
                                      to_vector<kSize, Expression>(trace.present));
  Variates variates(*trace.graph);
  trace.observation_sample = sample_of(law, variates);
  if constexpr (HasDistribution<M>) {
    trace.distribution = [model](std::span<const double> at, const Context<double>& context,
                                 std::span<const double> y, std::span<Probabilities> out) {
      with_components(model.observation(to_vector<M::kStates>(at), context))
          .for_each_marginal(
              [&](std::size_t i, const auto& marginal) { out[i] = probabilities(marginal, y[i]); });
    };
  }
}

}  // namespace detail

/// Traces a model. Data members of the struct are read now, and become constants.
template <class M>
Model make_model(const M& model = {}) {
  using namespace detail;  // NOLINT(google-build-using-namespace)
  static_assert(HasStates<M>, "momenta: a model needs `static constexpr int kStates`, from 1 to 4");
  static_assert(HasInitial<M>, "momenta: a model needs initial(context) const");
  static_assert(HasObservation<M>, "momenta: a model needs observation(x, context) const");
  static_assert(int{HasDiffusion<M>} + int{HasTransition<M>} + int{HasStep<M>} == 1,
                "momenta: a model needs exactly one of: drift(x, context) with dispersion(x, "
                "context), each of kStates rows; transition(x, dt, context); step(x, context). "
                "Each is a const member, and a template on the scalar");
  auto trace = std::make_shared<Trace>(describe<M>());
  if constexpr (HasInitial<M> && HasObservation<M> &&
                (HasDiffusion<M> || HasTransition<M> || HasStep<M>)) {
    const auto x = to_vector<M::kStates, Expression>(trace->state);
    Variates variates(*trace->graph);
    trace->initial = state_law(model.initial(trace->context()), variates);
    trace_dynamics(model, x, *trace);
    trace_observation(model, x, *trace);
  }
  return Model(std::move(trace));
}

}  // namespace momenta
