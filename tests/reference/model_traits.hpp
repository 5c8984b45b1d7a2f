// Reads a model's struct directly, without tracing it.
#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <utility>

#include "momenta/laws.hpp"
#include "momenta/model.hpp"
#include "tests/reference/series.hpp"

namespace momenta::reference {

template <class M>
concept Discrete = requires(const M& m, Vector<double, M::kStates> x, Context<double> c) {
  m.step(x, c);
};

template <class M>
concept Diffusion = requires(const M& m, Vector<double, M::kStates> x, Context<double> c) {
  m.drift(x, c);
};

template <class Law>
concept HasComponents = requires {
  Law::kSize;
};

template <class M>
constexpr std::size_t input_count() {
  if constexpr (requires { M::kInputs; }) return M::kInputs;
  return 0;
}

template <class M>
constexpr std::size_t parameter_count() {
  if constexpr (requires { M::kParameters; }) return std::size(M::kParameters);
  return 0;
}

template <class M>
constexpr std::size_t observation_count() {
  using Law = decltype(std::declval<const M&>().observation(Vector<double, M::kStates>{},
                                                            Context<double>{}));
  if constexpr (HasComponents<Law>) return Law::kSize;
  return 1;
}

/// `given`, or the model's defaults if it is empty.
template <class M>
Parameters parameters_or_defaults(Parameters given = {}) {
  if constexpr (parameter_count<M>() > 0) {
    if (given.empty()) {
      for (const Parameter& parameter : M::kParameters) given.push_back(parameter.value);
    }
  }
  require(given.size() == parameter_count<M>(), "give all of a model's parameters, or none");
  return given;
}

/// The law of the state after an interval, for a model that gives its own.
template <class M, class T>
auto next_law(const M& model, const Vector<T, M::kStates>& x, double interval,
              const Context<T>& context) {
  if constexpr (Discrete<M>) {
    return model.step(x, context);
  } else {
    return model.transition(x, T(interval), context);
  }
}

/// b bᵀ, for a dispersion b given by its diagonal.
template <class T, std::size_t Size>
Matrix<T, Size> diffusion_of(const Vector<T, Size>& diagonal) {
  Matrix<T, Size> diffusion{};
  for (std::size_t i = 0; i < Size; ++i) diffusion[i][i] = diagonal[i] * diagonal[i];
  return diffusion;
}

template <class T, std::size_t Size, std::size_t Noises>
Matrix<T, Size> diffusion_of(const Matrix<T, Size, Noises>& dispersion) {
  Matrix<T, Size> diffusion{};
  for (std::size_t i = 0; i < Size; ++i) {
    for (std::size_t j = 0; j < Size; ++j) {
      for (std::size_t k = 0; k < Noises; ++k)
        diffusion[i][j] += dispersion[i][k] * dispersion[j][k];
    }
  }
  return diffusion;
}

/// The log density of the components of y that are present, of which there is at least one.
template <class T, class Law>
T log_density_of(const Law& law, std::span<const double> y) {
  if constexpr (HasComponents<Law>) {
    Vector<T, Law::kSize> values{};
    Vector<T, Law::kSize> present{};
    for (std::size_t i = 0; i < Law::kSize; ++i) {
      values[i] = std::isnan(y[i]) ? 0.0 : y[i];
      present[i] = std::isnan(y[i]) ? 0.0 : 1.0;
    }
    return law.log_density(values, present);
  } else {
    return law.log_density(y[0]);
  }
}

}  // namespace momenta::reference
