// The mean and covariance of a law: all that a Gaussian filter sees of it.
#pragma once

#include <cstddef>

#include "momenta/state_laws.hpp"

namespace momenta::rivals {

template <class T, std::size_t Size>
struct Spread {
  static constexpr std::size_t kSize = Size;
  Vector<T, Size> mean{};
  Matrix<T, Size> covariance{};
};

template <class T, class S>
Spread<T, 1> spread_of(const Normal<S>& law) {
  return {{law.mean}, {law.variance}};
}

template <class T>
Spread<T, 1> spread_of(const StudentT<T>& law) {
  return {{law.location}, {square(law.scale) * law.freedom / (law.freedom - 2.0)}};
}

template <class T, class S>
Spread<T, 1> spread_of(const Poisson<S>& law) {
  return {{law.rate}, {law.rate}};
}

template <class T, class S>
Spread<T, 1> spread_of(const Bernoulli<S>& law) {
  const T success = exp(law.trial.log_success);
  return {{success}, {success * exp(law.trial.log_failure)}};
}

template <class T, std::size_t Size>
Spread<T, Size> spread_of(const Point<T, Size>& law) {
  return {law.position};
}

template <class T, std::size_t Size>
Spread<T, Size> spread_of(const MultivariateNormal<T, Size>& law) {
  Spread<T, Size> spread{law.mean, law.covariance};
  for (std::size_t i = 0; i < Size; ++i) {
    for (std::size_t j = 0; j < i; ++j) spread.covariance[j][i] = law.covariance[i][j];
  }
  return spread;
}

template <class T, class... Laws>
auto spread_of(const Independent<Laws...>& law) {
  Spread<T, sizeof...(Laws)> spread;
  law.for_each_marginal([&](std::size_t i, const auto& marginal) {
    const Spread<T, 1> one = spread_of<T>(marginal);
    spread.mean[i] = one.mean[0];
    spread.covariance[i][i] = one.covariance[0][0];
  });
  return spread;
}

template <class T, class S, class First, class Second>
auto spread_of(const Mixture<S, First, Second>& law) {
  const auto a = spread_of<T>(law.first);
  const auto b = spread_of<T>(law.second);
  const T p = law.probability;
  auto spread = a;
  for (std::size_t i = 0; i < a.kSize; ++i) {
    spread.mean[i] = p * a.mean[i] + (1 - p) * b.mean[i];
    for (std::size_t j = 0; j < a.kSize; ++j) {
      spread.covariance[i][j] = p * a.covariance[i][j] + (1 - p) * b.covariance[i][j] +
                                p * (1 - p) * (a.mean[i] - b.mean[i]) * (a.mean[j] - b.mean[j]);
    }
  }
  return spread;
}

}  // namespace momenta::rivals
