// A compiled program that host code runs by itself, on a double or on the lanes of a Pack.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "kernels/program/interpreter.hpp"
#include "src/program/compiler.hpp"

namespace momenta::detail {

/// It takes Width values of Real at a time.
template <class Real = double, int Width = 1>
class HostProgram {
 public:
  HostProgram(const CompiledProgram& compiled, const Layout& layout,
              std::span<const double> parameters)
      : program_(compiled.view(kInPlace)),
        slots_(layout.slots),
        uniform_(layout.uniform_slots, 0.0),
        varying_(layout.varying_slots * Width, 0.0) {
    uniform_[0] = 1.0;
    std::ranges::copy(parameters, uniform_.begin() + slots_.parameters);
    execute<1>(program_.per_run, uniform_.data(), uniform_.data());
  }

  /// What is the same at every point.
  void set_step(double time, double interval = 0, std::span<const double> inputs = {},
                std::span<const double> observed = {}) {
    uniform_[slots_.time] = time;
    uniform_[slots_.interval] = interval;
    std::ranges::copy(inputs, uniform_.begin() + slots_.inputs);
    for (std::size_t k = 0; k < observed.size(); ++k) {
      uniform_[slots_.observed + k] = is_finite(observed[k]) ? observed[k] : 0;
      uniform_[slots_.present + k] = flag(is_finite(observed[k]));
    }
    execute<1>(program_.per_step, uniform_.data(), uniform_.data());
  }

  Real& input(int slot, int point = 0) { return varying_[slot * Width + point]; }
  void run() { execute<Width>(program_.per_node, uniform_.data(), varying_.data()); }
  const Real& output(int k, int point = 0) const {
    return varying_[program_.outputs[k] * Width + point];
  }
  int outputs() const { return program_.output_count; }

  /// At one state, within a cell as features.hpp has it.
  const HostProgram& at(double state, double low = 0, double high = 0) {
    input(VaryingSlots::kState) = state;
    input(VaryingSlots::offset(1)) = low;
    input(VaryingSlots::kWeight) = high;
    run();
    return *this;
  }

 private:
  Program program_;
  UniformSlots slots_;
  std::vector<Real> uniform_, varying_;
};

}  // namespace momenta::detail
