// A model's struct with its parameters, behind plain functions, so that the reference filters are
// compiled once for all models.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "momenta/state_laws.hpp"
#include "tests/reference/model_traits.hpp"
#include "tests/reference/monomials.hpp"
#include "tests/reference/taylor.hpp"

namespace momenta::reference {

struct Gaussian {
  double weight = 1;
  State mean{};
  std::array<State, kMaxStates> covariance{};
};

using GaussianMixture = std::vector<Gaussian>;

/// Adds a law of the state to a mixture. Cumulants and Moments are not supported.
template <class T>
void append(GaussianMixture& mixture, double weight, const Normal<T>& law) {
  mixture.push_back({weight, {law.mean}, {{{law.variance}}}});
}

template <std::size_t Size>
void append(GaussianMixture& mixture, double weight, const MultivariateNormal<double, Size>& law) {
  Gaussian& component = mixture.emplace_back(Gaussian{weight});
  for (std::size_t i = 0; i < Size; ++i) {
    component.mean[i] = law.mean[i];
    for (std::size_t j = 0; j <= i; ++j) {
      component.covariance[i][j] = component.covariance[j][i] = law.covariance[i][j];
    }
  }
}

template <std::size_t Size>
void append(GaussianMixture& mixture, double weight, const Point<double, Size>& law) {
  append(mixture, weight, MultivariateNormal<double, Size>(law.position, {}));
}

template <class T, class First, class Second>
void append(GaussianMixture& mixture, double weight, const Mixture<T, First, Second>& law) {
  append(mixture, weight * law.probability, law.first);
  append(mixture, weight * (1 - law.probability), law.second);
}

/// What a model's functions see besides the state and the parameters.
struct Instant {
  double time;
  std::span<const double> inputs;
};

/// The Taylor series at a point of the drift a, and of the diffusion b bᵀ row by row.
struct Coefficients {
  std::vector<Taylor> drift;
  std::vector<Taylor> diffusion;
};

struct System {
  int states;
  std::size_t observations;
  std::size_t inputs;
  Dynamics dynamics;

  std::function<GaussianMixture(double t0)> initial;  ///< Sees inputs of zero.
  std::function<double(const State& x, const Row& row)> log_density;

  /// Unless it is a diffusion: appends the law after `interval`, with the given weight.
  std::function<void(const State& x, double interval, Instant at, double weight, GaussianMixture&)>
      transition;

  /// For a diffusion: the series, cut at the basis's largest degree.
  std::function<void(const State& x, Instant at, const Monomials& basis, Coefficients&)> expand;

  /// For a diffusion: the first entries of a and of b bᵀ.
  std::function<Vector<double, 2>(const State& x, Instant at)> drift_and_diffusion;

  /// Empty parameters mean the defaults.
  template <class M>
  System(const M& model, const Parameters& parameters);
};

template <class M>
System::System(const M& model, const Parameters& parameters)
    : states(M::kStates),
      observations(observation_count<M>()),
      inputs(input_count<M>()),
      dynamics(Diffusion<M>  ? Dynamics::kDiffusion
               : Discrete<M> ? Dynamics::kDiscrete
                             : Dynamics::kTransition) {
  const Parameters values = parameters_or_defaults<M>(parameters);
  const auto narrow = [](const State& x) {
    Vector<double, M::kStates> state{};
    std::copy_n(x.begin(), M::kStates, state.begin());
    return state;
  };

  initial = [=](double t0) {
    const Vector<double, input_count<M>()> zeros{};
    GaussianMixture mixture;
    append(mixture, 1, model.initial(Context<double>{values, zeros, t0}));
    return mixture;
  };
  log_density = [=](const State& x, const Row& row) {
    const Context<double> context{values, row.inputs, row.time};
    return log_density_of<double>(model.observation(narrow(x), context), row.observation);
  };

  if constexpr (Diffusion<M>) {
    expand = [model, constants = std::vector<Taylor>(values.begin(), values.end())](
                 const State& x, Instant at, const Monomials& basis, Coefficients& series) {
      const std::vector<Taylor> held(at.inputs.begin(), at.inputs.end());
      const Context<Taylor> context{constants, held, at.time};
      Vector<Taylor, M::kStates> near;
      for (int i = 0; i < M::kStates; ++i) near[i] = Taylor::variable(basis, i, x[i]);
      const auto drift = model.drift(near, context);
      const auto diffusion = diffusion_of(model.dispersion(near, context));
      series.drift.assign(drift.begin(), drift.end());
      series.diffusion.resize(M::kStates * M::kStates);
      for (int i = 0; i < M::kStates; ++i) {
        std::copy_n(diffusion[i].begin(), M::kStates, &series.diffusion[i * M::kStates]);
      }
    };
    drift_and_diffusion = [=](const State& x, Instant at) {
      const Context<double> context{values, at.inputs, at.time};
      return Vector<double, 2>{model.drift(narrow(x), context)[0],
                               diffusion_of(model.dispersion(narrow(x), context))[0][0]};
    };
  } else {
    transition = [=](const State& x, double interval, Instant at, double weight,
                     GaussianMixture& mixture) {
      const Context<double> context{values, at.inputs, at.time};
      append(mixture, weight, next_law(model, narrow(x), interval, context));
    };
  }
}

}  // namespace momenta::reference
