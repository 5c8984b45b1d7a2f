// A model's programs for predicting its observations, which the host runs.
#pragma once

#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"

namespace momenta::detail {

struct ObservationPlan {
  Layout layout;
  CompiledProgram probabilities;  ///< Trace::distribution.
  CompiledProgram moments;        ///< Trace::observation_moments.

  /// Whether each component is normal, with a mean that is affine in the state, and a variance that
  /// is free of it.
  bool is_linear_gaussian = false;
  CompiledProgram slopes{};  ///< Then those of each component's mean, by each state.
};

const ObservationPlan& observation_plan(const Trace& trace);

}  // namespace momenta::detail
