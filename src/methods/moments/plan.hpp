// A model's programs for the moment filter, at one order and with one prediction.
#pragma once

#include "kernels/law/walls.hpp"
#include "kernels/moments/workspace.hpp"
#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"
#include "src/program/hermite_tables.hpp"

namespace momenta::detail {

struct CompiledAdvance {
  CompiledProgram spread, moments, linear{};
  bool from_origin = false;

  Advance view(auto&& upload) const {
    return {spread.view(upload), moments.view(upload), linear.view(upload), from_origin};
  }
};

struct MomentPlan {
  Shape shape;
  Layout layout;
  Dynamics dynamics;  ///< kTransition for a diffusion that is stepped exactly.
  Walls walls;
  bool has_kinks;
  bool sees_one_state;  ///< As in UpdateSettings.
  CompiledAdvance initial, transition;
  CompiledProgram step_control, log_density, regression;

  static auto programs(auto& plan) {
    return std::array{&plan.initial.spread,     &plan.initial.moments,   &plan.transition.spread,
                      &plan.transition.moments, &plan.transition.linear, &plan.step_control,
                      &plan.log_density,        &plan.regression};
  }

  /// `upload` is as for CompiledProgram::view().
  FilterPrograms view(auto&& upload) const {
    return {shape,
            HermiteTables::of(shape).view(upload),
            layout,
            initial.view(upload),
            transition.view(upload),
            step_control.view(upload),
            log_density.view(upload),
            regression.view(upload)};
  }
};

/// The options are valid, with an order. Only a smoother needs the regression.
const MomentPlan& moment_plan(const Trace& trace, const FilterOptions& options,
                              bool regresses = false);

}  // namespace momenta::detail
