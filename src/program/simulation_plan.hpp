// A model's programs for drawing paths.
#pragma once

#include "kernels/simulate/simulation.hpp"
#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"

namespace momenta::detail {

struct SimulationPlan {
  Layout layout;
  std::vector<StateWalls> walls;
  std::vector<Recall> recalls;
  bool starts_as_count, moves_as_count;
  int noises;
  StepSettings steps;
  CompiledProgram initial, step_control, step_bounds, linear, transition, observation, after;

  /// `upload` is as for CompiledProgram::view().
  SamplingPrograms view(auto&& upload) const {
    return {layout,
            upload(walls),
            upload(recalls),
            std::ranges::any_of(walls, &StateWalls::bound),
            starts_as_count,
            moves_as_count,
            noises,
            steps,
            initial.view(upload),
            step_control.view(upload),
            step_bounds.view(upload),
            linear.view(upload),
            transition.view(upload),
            observation.view(upload),
            after.view(upload)};
  }
};

const SimulationPlan& simulation_plan(const Trace& trace);
const SimulationPlan& particle_plan(const Trace& trace);  ///< It observes the log density.

}  // namespace momenta::detail
