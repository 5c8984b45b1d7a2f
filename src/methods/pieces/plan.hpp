// A model's programs for a filter in pieces.
#pragma once

#include "kernels/pieces/settings.hpp"
#include "src/methods/pieces/cubatures.hpp"
#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"

namespace momenta::detail {

inline constexpr int kPieceExpansionOrder = 3;

struct PiecePlan {
  Layout layout;
  Walls walls;
  Dynamics dynamics;  ///< As in MomentPlan.
  bool has_kinks;
  bool is_skewed;            ///< Whether a diffusion's noise depends on the state.
  bool is_affine;            ///< Whether the transition is exact for a piece of any width,
  bool has_gaussian_sensor;  ///< and whether the update is.
  int components;            ///< The most of any mixture.
  CompiledProgram initial, transition, linear, step_control, stiffness, after, sensors, log_density,
      exponents;

  /// Whether every law is normal.
  bool is_gaussian() const { return is_affine && has_gaussian_sensor && components == 1; }

  PiecePrograms view(auto&& upload) const {
    return {layout,
            walls,
            CubatureTables::of(layout.states).view(upload),
            initial.view(upload),
            transition.view(upload),
            linear.view(upload),
            step_control.view(upload),
            stiffness.view(upload),
            after.view(upload),
            sensors.view(upload),
            log_density.view(upload),
            exponents.view(upload)};
  }
};

const PiecePlan& piece_plan(const Trace& trace);

}  // namespace momenta::detail
