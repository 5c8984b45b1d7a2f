// The prey-predator model behind the paper's published numbers, which is not the one it prints.
#pragma once

#include "momenta/builtin_models.hpp"

namespace momenta::paper {

struct ScriptsPreyPredator : models::PreyPredator {
  static constexpr auto kName = "scripts-prey-predator";
  static constexpr auto kEquations =
      "dX as in prey-predator\n"
      "X(t0) ~ N((1, 1), 0.001 I)/2 + N((1, 1), 0.002 I)/2\n"
      "y ~ Bernoulli(1/(1 + exp(1 - X1^3)))";

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Mixture(0.5, MultivariateNormal<T, 2>({1.0, 1.0}, {0.001, 0.0, 0.0, 0.001}),
                   MultivariateNormal<T, 2>({1.0, 1.0}, {0.002, 0.0, 0.0, 0.002}));
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return Bernoulli(Logit(x[0] * x[0] * x[0] - 1));
  }
};

}  // namespace momenta::paper
