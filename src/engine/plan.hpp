// A model compiled for one set of options: what an engine needs besides the data.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <tuple>
#include <vector>

#include "kernels/simulation.hpp"
#include "kernels/workspace.hpp"
#include "momenta/detail/trace.hpp"
#include "src/engine/hermite_tables.hpp"
#include "src/symbolic/compiler.hpp"

namespace momenta::detail {

/// The `upload` of an executor that reads the host's memory.
inline constexpr auto kInPlace = [](const auto& table) { return table.data(); };

struct FilterPlan {
  Shape shape;
  HermiteTables tables;
  CompiledProgram initial_spread, initial_moments, spread, moments, step_control, log_density;

  /// A workspace with no arrays yet. `upload` is as for CompiledProgram::view().
  template <class Real, class Upload>
  Workspace<Real> workspace(const Settings& settings, Upload&& upload) const {
    Workspace<Real> w{};
    w.shape = shape;
    w.settings = settings;
    w.tables = tables.view(upload);
    w.programs = {{initial_spread.view(upload), initial_moments.view(upload)},
                  {spread.view(upload), moments.view(upload)},
                  step_control.view(upload),
                  log_density.view(upload)};
    return w;
  }
};

struct SimulationPlan {
  Shape shape;
  StepSettings steps;
  CompiledProgram initial, step_control, transition, observation;

  template <class Value, class Upload>
  SimulationWorkspace<Value> workspace(Upload&& upload) const {
    SimulationWorkspace<Value> w{};
    w.shape = shape;
    w.steps = steps;
    w.programs = {initial.view(upload), step_control.view(upload), transition.view(upload),
                  observation.view(upload)};
    return w;
  }
};

struct PlanCache {
  std::mutex lock;
  std::map<std::tuple<int, Prediction, int>, FilterPlan> filters;
  std::unique_ptr<SimulationPlan> simulation;
};

/// These compile on first use, and live as long as the model. The options are valid, with an order.
const FilterPlan& filter_plan(const Trace& trace, const FilterOptions& options);
const SimulationPlan& simulation_plan(const Trace& trace);

/// The kernels' settings and tolerances for those options.
Settings filter_settings(const ModelInfo& info, const FilterOptions& options);

}  // namespace momenta::detail
