// A model compiled for one set of options: what an engine needs besides the data.
#pragma once

#include "kernels/pieces/settings.hpp"
#include "kernels/simulate/simulation.hpp"
#include "kernels/workspace.hpp"
#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"
#include "src/program/cubatures.hpp"
#include "src/program/hermite_tables.hpp"

namespace momenta::detail {

struct CompiledAdvance {
  CompiledProgram spread, moments, linear{};
  bool from_origin = false;

  Advance view(auto&& upload) const {
    return {spread.view(upload), moments.view(upload), linear.view(upload), from_origin};
  }
};

struct FilterPlan {
  Shape shape;
  Layout layout;
  Dynamics dynamics;  ///< kTransition for a diffusion that is stepped exactly.
  Walls walls;
  bool is_rough;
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
            {initial.view(upload), transition.view(upload), step_control.view(upload),
             regression.view(upload)},
            log_density.view(upload)};
  }
};

struct PiecePlan {
  Layout layout;
  Walls walls;
  Dynamics dynamics;  ///< As in FilterPlan.
  bool is_rough;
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

struct SimulationPlan {
  Layout layout;
  Walls walls;
  StepSettings steps;
  CompiledProgram initial, step_control, linear, transition, observation, after;

  SamplingPrograms view(auto&& upload) const {
    return {layout,
            walls,
            steps,
            initial.view(upload),
            step_control.view(upload),
            linear.view(upload),
            transition.view(upload),
            observation.view(upload),
            after.view(upload)};
  }
};

/// Trace::distribution and Trace::observation_moments, for the host.
struct DistributionPlan {
  Layout layout;
  CompiledProgram probabilities, moments;
  bool is_linear_gaussian = false;  ///< In the observation too, as a log-normal one is not.
};

/// These compile on first use, and live as long as the model. The options are valid, with an order.
const FilterPlan& filter_plan(const Trace& trace, const FilterOptions& options);
const PiecePlan& piece_plan(const Trace& trace);
const SimulationPlan& simulation_plan(const Trace& trace);
const SimulationPlan& particle_plan(const Trace& trace);  ///< It observes the log density.
const DistributionPlan& distribution_plan(const Trace& trace);

/// Why one set of moments cannot filter the model at all, or null if it can.
const char* obstacle_to_moments(const Trace& trace);

/// Whether one set of moments could be wrong with no sign of it: it knows nothing of walls, and its
/// grid may step over a spike.
bool needs_pieces(const Trace& trace);

/// Whether the laws of the state are mixtures of normal ones, or diffusions. A piece would lose the
/// higher moments of any other.
bool can_be_split(const Trace& trace);

}  // namespace momenta::detail
