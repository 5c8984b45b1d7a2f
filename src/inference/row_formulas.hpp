// A compiled program at one row, as a function of the state.
#pragma once

#include "kernels/simulate/stream.hpp"
#include "momenta/data.hpp"
#include "momenta/model.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {

/// `data` is on the host.
inline Context<double> context_at(const DataView& data, std::size_t row,
                                  std::span<const double> parameters) {
  const std::size_t inputs = data.inputs.size() / data.times.size();
  return {parameters, data.inputs.subspan(row * inputs, inputs), data.times[row]};
}

class RowFormulas {
 public:
  RowFormulas(const CompiledProgram& compiled, const Layout& layout, const Context<double>& context,
              std::span<const double> observed = {})
      : compiled_(compiled), program_(compiled, layout, context.parameters) {
    program_.set_step(context.time, 0, context.inputs, observed);
  }

  RowFormulas& at(std::span<const double> x) {
    std::ranges::copy(x, &program_.input(VaryingSlots::kState));
    program_.run();
    return *this;
  }

  /// For a program that takes variates.
  RowFormulas& drawn_at(std::span<const double> x, RandomStream& random) {
    const int first = VaryingSlots::variates(static_cast<int>(x.size()));
    for (int k = 0; k < compiled_.uniform_variates + compiled_.normal_variates; ++k)
      program_.input(first + k) =
          k < compiled_.uniform_variates ? random.uniform() : random.normal();
    return at(x);
  }

  double operator[](std::size_t output) const { return program_.output(static_cast<int>(output)); }

 private:
  const CompiledProgram& compiled_;
  HostProgram<> program_;
};

}  // namespace momenta::detail
