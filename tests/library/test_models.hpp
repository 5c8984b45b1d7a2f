// Models that reach what the built-in ones do not.
#pragma once

#include <array>

#include "momenta/builtin_models.hpp"
#include "tests/reference/kalman_filter.hpp"

namespace momenta::testing {

/// A chain of damped states, each driven by the next, with noise in the last alone. The first
/// state and the sum of all are observed, with correlated errors.
template <std::size_t States>
struct Chain {
  static constexpr int kStates = States, kInputs = 1;
  static constexpr std::array kParameters{positive("noise_var", 0.5), non_negative("v0", 1)};

  template <class T>
  auto initial(const Context<T>& c) const {
    Matrix<T, States> covariance{};
    for (std::size_t i = 0; i < States; ++i) covariance[i][i] = c[1];
    return MultivariateNormal<T, States>({}, covariance);
  }
  template <class T>
  Vector<T, States> drift(const Vector<T, States>& x, const Context<T>& c) const {
    Vector<T, States> rate{};
    for (std::size_t i = 0; i < States; ++i)
      rate[i] = (i + 1 < States ? x[i + 1] : c.input(0)) - 0.5 * x[i];
    return rate;
  }
  template <class T>
  Vector<T, States> dispersion(const Vector<T, States>& /*x*/, const Context<T>& /*c*/) const {
    Vector<T, States> diagonal{};
    diagonal.back() = 1.0;
    return diagonal;
  }
  template <class T>
  auto observation(const Vector<T, States>& x, const Context<T>& c) const {
    T sum = 0.0;
    for (const T& state : x) sum += state;
    return MultivariateNormal<T, 2>({x[0], sum}, {c[0], 0.3 * c[0], 0.3 * c[0], c[0]});
  }

  static reference::LinearModel matrices(double noise, double start) {
    reference::LinearModel model{.states = kStates, .observations = 2, .inputs = 1};
    model.initial_covariance = model.drift = model.diffusion = std::vector<double>(States * States);
    model.drift_inputs.resize(States);
    model.sensor.resize(2 * States);
    for (std::size_t i = 0; i < States; ++i) {
      model.initial_covariance[i * (States + 1)] = start;
      model.drift[i * (States + 1)] = -0.5;
      if (i + 1 < States) model.drift[i * (States + 1) + 1] = 1;
      model.sensor[States + i] = 1;
    }
    model.diffusion.back() = model.drift_inputs.back() = model.sensor[0] = 1;
    model.sensor_noise = {noise, 0.3 * noise, 0.3 * noise, noise};
    return model;
  }
};

/// The double well in other units, x = shift + unit × (the usual state), with a Gaussian sensor.
struct ScaledWell {
  static constexpr int kStates = 1;
  enum { kShift, kUnit, kNoise };
  static constexpr std::array kParameters{unbounded("shift", 0), positive("unit", 1),
                                          positive("noise_var", 0.3)};

  template <class T>
  auto initial(const Context<T>& c) const {
    const T variance = 0.05 * square(c[kUnit]);
    return Mixture(0.5, Normal(c[kShift] - 0.5 * c[kUnit], variance),
                   Normal(c[kShift] + 0.5 * c[kUnit], variance));
  }
  template <class T>
  Vector<T, 1> drift(const Vector<T, 1>& x, const Context<T>& c) const {
    const T usual = (x[0] - c[kShift]) / c[kUnit];
    return {c[kUnit] * usual * (1 - 3 * square(usual))};
  }
  template <class T>
  Vector<T, 1> dispersion(const Vector<T, 1>& /*x*/, const Context<T>& c) const {
    return {c[kUnit]};
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& c) const {
    return Normal(x[0], c[kNoise] * square(c[kUnit]));
  }
};

/// One state, with each of its functions given as a generic lambda of (x, context).
template <class Initial, class Drift, class Dispersion, class Observation>
struct Diffusion {
  static constexpr int kStates = 1;
  static constexpr std::array kParameters{unbounded("a", 1), unbounded("b", 1)};
  Initial start;
  Drift rate;
  Dispersion noise;
  Observation sensor;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return start;
  }
  template <class T>
  Vector<T, 1> drift(const Vector<T, 1>& x, const Context<T>& c) const {
    return {rate(x[0], c)};
  }
  template <class T>
  Vector<T, 1> dispersion(const Vector<T, 1>& x, const Context<T>& c) const {
    return {noise(x[0], c)};
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& c) const {
    return sensor(x[0], c);
  }
};
template <class... Parts>
Diffusion(Parts...) -> Diffusion<Parts...>;

inline constexpr auto kReverting = [](const auto& x, const auto& /*c*/) { return -x; };
inline constexpr auto kUnitNoise = [](const auto& /*x*/, const auto& /*c*/) { return 1.0; };
inline constexpr auto kNoChange = [](const auto& /*x*/, const auto& /*c*/) { return 0.0; };
inline constexpr auto kPlainSensor = [](const auto& x, const auto& /*c*/) {
  return Normal(x, 1.0);
};

}  // namespace momenta::testing
