// A model's programs for the mesh.
#pragma once

#include "kernels/law/walls.hpp"
#include "kernels/mesh/workspace.hpp"
#include "src/program/compiler.hpp"
#include "src/program/features.hpp"

namespace momenta::detail {

/// The most deviations between the kernels of neighbouring nodes: their sum then ripples by 2e-5.
inline constexpr double kOverlap = 1.3;

/// The integral of exp(rate t) from 0 to `time`.
template <class T>
T growth(const T& rate, const T& time) {
  return where(rate == 0, time, expm1(rate * time) / rate);
}

struct MeshPlan {
  Layout layout;
  Dynamics dynamics;  ///< kTransition for a diffusion that is stepped exactly.
  bool is_integrated =
      false;  ///< Whether `motion` is then a, b and v of dx = (a x + b) dt + √v dW.
  Range range;
  Walls walls;
  LikelihoodShape sensor;

  // Whether the dynamics read these, and whether there is an `after` and it reads either.
  bool reads_time = false, reads_inputs = false;
  bool has_after = false, after_varies = false;

  CompiledProgram initial;  ///< As components_of() has it,
  CompiledProgram motion;   ///< and as dynamics_of() has it.
  CompiledProgram after;
  CompiledProgram score, bounds, emphasis;  ///< As in SensorPrograms.

  /// The widest gap that the dynamics allow at a node, and the scales that they span in its cell.
  CompiledProgram needs;
  CompiledProgram unit;         ///< A gap that goes with the dynamics' own scale at a state.
  CompiledProgram time_scales;  ///< That a diffusion spans in the interval about the time.

  /// `upload` is as for CompiledProgram::view().
  SensorPrograms view(auto&& upload) const {
    return {layout, score.view(upload), bounds.view(upload), emphasis.view(upload)};
  }
};

/// Why the mesh does not take the model, as a clause; or null.
const char* obstacle_to_mesh(const Trace& trace);

const MeshPlan& mesh_plan(const Trace& trace);

}  // namespace momenta::detail
