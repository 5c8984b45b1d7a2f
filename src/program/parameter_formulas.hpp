// Formulas of a model's parameters alone, compiled for the host.
#pragma once

#include "src/model/trace.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {

class ParameterFormulas {
 public:
  ParameterFormulas(const ModelInfo& info, const Expressions& formulas)
      : layout_(layout_of(info, 0)), program_(compile(formulas, layout_)) {}

  /// The model's reports of its parameters.
  static const ParameterFormulas& reports_of(const Trace& trace) {
    return derived(trace, {-1},
                   [&] { return ParameterFormulas(trace.info, trace.parameter_reports); });
  }

  /// Their values at a whole set of parameters.
  std::vector<double> operator()(std::span<const double> parameters) const {
    HostProgram<> program(program_, layout_, parameters);
    program.set_step(0);
    program.run();
    std::vector<double> values(program.outputs());
    for (int k = 0; k < program.outputs(); ++k) values[k] = program.output(k);
    return values;
  }

 private:
  Layout layout_;
  CompiledProgram program_;
};

}  // namespace momenta::detail
