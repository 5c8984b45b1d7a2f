// A model compiled for one set of options: what an engine needs besides the data.
#pragma once

#include "kernels/simulate/simulation.hpp"
#include "kernels/workspace.hpp"
#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"
#include "src/program/hermite_tables.hpp"

namespace momenta::detail {

/// The `upload` of an executor that reads the host's memory.
inline constexpr auto kInPlace = [](const auto& table) {
  return Span(table.data(), Extent(std::ssize(table)));
};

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
  CompiledAdvance initial, transition;
  CompiledProgram step_control, log_density;

  /// `upload` is as for CompiledProgram::view().
  FilterPrograms view(auto&& upload) const {
    return {shape,
            HermiteTables::of(shape).view(upload),
            layout,
            {initial.view(upload), transition.view(upload), step_control.view(upload)},
            log_density.view(upload)};
  }
};

struct SimulationPlan {
  Layout layout;
  StepSettings steps;
  CompiledProgram initial, step_control, linear, transition, observation;

  SamplingPrograms view(auto&& upload) const {
    return {layout,
            steps,
            initial.view(upload),
            step_control.view(upload),
            linear.view(upload),
            transition.view(upload),
            observation.view(upload)};
  }
};

/// Trace::distribution, for the host.
struct DistributionPlan {
  Layout layout;
  CompiledProgram probabilities;
};

/// These compile on first use, and live as long as the model. The options are valid, with an order.
const FilterPlan& filter_plan(const Trace& trace, const FilterOptions& options);
const SimulationPlan& simulation_plan(const Trace& trace);
const DistributionPlan& distribution_plan(const Trace& trace);

}  // namespace momenta::detail
