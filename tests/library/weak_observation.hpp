// A law of several states that is not Gaussian, and an observation whose posterior is known.
#pragma once

#include "tests/library/support.hpp"

namespace momenta::testing {

/// N(0, I) or N(shift, I), seen through a coin whose bias is linear in the state.
template <int States>
struct BiasedCoin {
  static constexpr int kStates = States;
  static constexpr double kShare = 0.7;
  static constexpr std::array kShift{1.0, -0.5, 0.8, 0.3};
  static constexpr std::array kSlope{0.02, 0.01, -0.015, 0.005};

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    MultivariateNormal<T, States> first({}, {});
    for (int i = 0; i < States; ++i) first.covariance[i][i] = 1.0;
    MultivariateNormal<T, States> second = first;
    for (int i = 0; i < States; ++i) second.mean[i] = kShift[i];
    return Mixture(T(kShare), first, second);
  }
  template <class T>
  auto step(const Vector<T, States>& x, const Context<T>& /*c*/) const {
    return Point<T, States>(x);
  }
  template <class T>
  auto observation(const Vector<T, States>& x, const Context<T>& /*c*/) const {
    return Bernoulli<T>(bias(x));
  }

  template <class T, std::size_t Size>
  static T bias(const std::array<T, Size>& x) {
    T sum = 0.5;
    for (int i = 0; i < States; ++i) sum += kSlope[i] * x[i];
    return sum;
  }
};

/// The posterior after a head needs the prior's moments only to degree 3, so it must be exact.
template <int States>
void expect_exact_after_a_weak_observation(const Execution& execution) {
  using M = BiasedCoin<States>;
  const FilterResult result =
      filter(model_of<M>(), reference::one_run({0}, {1}), {}, {.execution = execution});
  const double rest = 1 - M::kShare;
  const double shifted = M::bias(M::kShift);
  const double evidence = M::kShare * 0.5 + rest * shifted;
  const auto mean = [&](int i) {
    return (M::kSlope[i] + rest * M::kShift[i] * shifted) / evidence;
  };
  EXPECT_NEAR(result.runs[0].log_likelihood, std::log(evidence), 1e-12);
  for (int i = 0; i < States; ++i) {
    EXPECT_NEAR(result.means[i], mean(i), 1e-12);
    for (int j = 0; j < States; ++j) {
      const double excess = M::kShift[i] * M::kShift[j] * shifted + M::kSlope[i] * M::kShift[j] +
                            M::kSlope[j] * M::kShift[i];
      EXPECT_NEAR(result.covariances[i * States + j],
                  (i == j ? 1 : 0) + rest * excess / evidence - mean(i) * mean(j), 1e-12);
    }
  }
}

inline void expect_exact_after_weak_observations(const Execution& execution) {
  expect_exact_after_a_weak_observation<2>(execution);
  expect_exact_after_a_weak_observation<3>(execution);
  expect_exact_after_a_weak_observation<4>(execution);
}

}  // namespace momenta::testing
