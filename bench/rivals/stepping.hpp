// How the rivals call a model between two rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "tests/reference/model_traits.hpp"

namespace momenta::rivals {

using reference::Diffusion;
using reference::Discrete;
using reference::require;
using reference::Row;

/// The parameters and inputs as scalars T. Held in a local, they let the compiler lift whatever
/// does not depend on the state out of a loop.
template <class M, class T>
class Constants {
 public:
  Constants(const Parameters& parameters, std::span<const double> inputs) {
    std::copy_n(parameters.begin(), parameters_.size(), parameters_.begin());
    if (!inputs.empty()) std::copy_n(inputs.begin(), inputs_.size(), inputs_.begin());
  }

  Context<T> at(double time) const { return {parameters_, inputs_, time}; }

 private:
  Vector<T, reference::parameter_count<M>()> parameters_{};
  Vector<T, reference::input_count<M>()> inputs_{};
};

/// Calls step(dt, time) for each step that leads to a row, with the time that the model sees.
template <class M>
void for_each_step(const Row& row, const auto& options, auto step) {
  require(options.substeps >= 1, "substeps must be at least 1");
  if (row.interval() == 0) return;
  std::size_t steps = 1;
  if constexpr (Discrete<M>) steps = row.unit_steps();
  if constexpr (Diffusion<M>) {
    steps = std::max<std::size_t>(options.substeps, row.substeps(options.max_step));
  }
  const double dt = row.interval() / steps;
  for (std::size_t k = 0; k < steps; ++k) step(dt, row.start + (k + (Discrete<M> ? 1 : 0.5)) * dt);
}

/// x + factor y
template <class T, std::size_t Size>
Vector<T, Size> plus(Vector<T, Size> x, double factor, const Vector<T, Size>& y) {
  for (std::size_t i = 0; i < Size; ++i) x[i] += factor * y[i];
  return x;
}

}  // namespace momenta::rivals
