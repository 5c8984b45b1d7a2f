// A model's programs for the mesh.
#pragma once

#include "kernels/law/walls.hpp"
#include "kernels/mesh/workspace.hpp"
#include "src/methods/mesh/grid.hpp"
#include "src/model/state_laws.hpp"
#include "src/program/compiler.hpp"
#include "src/program/features.hpp"

namespace momenta::detail {

/// The most deviations between the kernels of neighbouring nodes: their sum then ripples by 2e-5.
inline constexpr double kOverlap = 1.3;

/// The share of variance / |drift| at which the gaps of a chain leave its laws smooth.
inline constexpr double kPeclet = 0.7;

/// The integral of exp(rate t) from 0 to `time`.
template <class T>
T growth(const T& rate, const T& time) {
  return where(rate == 0, time, expm1(rate * time) / rate);
}

/// What reads a parameter.
struct ParameterUse {
  bool scores;      ///< The log density of the observations that have noise.
  bool moves;       ///< Anything else.
  bool moves_atom;  ///< An initial law that has points, and so the mesh itself.
};

struct MeshPlan {
  Layout layout;
  Dynamics dynamics;  ///< kTransition for a diffusion that is stepped exactly.
  bool is_integrated =
      false;  ///< Whether `motion` is then a, b and v of dx = (a x + b) dt + √v dW.
  Space space;
  Range range;  ///< Of the cells: narrowed to where the laws can be, and half a unit past a count.
  Walls walls;
  LikelihoodShape sensor;
  std::vector<LawForm> initial_forms, motion_forms;  ///< Of each component.
  bool starts_on_atoms = false;  ///< Whether the initial law has several, which are not nodes.
  std::optional<int> exact_component;
  std::vector<ParameterUse> uses;

  // Whether the dynamics read these, and whether there is an `after` and it reads either.
  bool reads_time = false, reads_inputs = false;
  bool has_after = false, after_varies = false;

  CompiledProgram initial;  ///< As components_of() has it,
  CompiledProgram motion;   ///< and as dynamics_of() has it.
  CompiledProgram after;
  CompiledProgram score, bounds, emphasis;  ///< As in SensorPrograms.

  /// The widest gap that the dynamics allow at a node, and the scales that they span in its cell.
  CompiledProgram needs;
  CompiledProgram unit;          ///< As in Family.
  CompiledProgram time_scales;   ///< That a diffusion spans in the interval about the time.
  CompiledProgram exact;         ///< h - y and h', for an exact observation y = h(x),
  CompiledProgram exact_scales;  ///< and the scales that h spans in a cell.

  bool has_form(LawForm form) const {
    return std::ranges::count(initial_forms, form) + std::ranges::count(motion_forms, form) > 0;
  }

  /// Whether its error goes as the square of the gaps, and not faster.
  bool is_second_order() const { return dynamics == Dynamics::kDiffusion || exact_component; }

  /// `upload` is as for CompiledProgram::view().
  SensorPrograms view(auto&& upload) const {
    return {layout, score.view(upload), bounds.view(upload), emphasis.view(upload)};
  }
};

/// Why the mesh does not take the model, as a clause; or null.
const char* obstacle_to_mesh(const Trace& trace);

const MeshPlan& mesh_plan(const Trace& trace);

}  // namespace momenta::detail
