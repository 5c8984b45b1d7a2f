// What a simulation gives an engine, and its schedule. Either executor runs that.
#pragma once

#include "kernels/runs/group.hpp"
#include "src/backends/jobs.hpp"
#include "src/program/simulation_plan.hpp"

namespace momenta::detail {

struct SimulationJob {
  const SimulationPlan& plan;
  Paths paths;
};

/// By the options of a simulation or of a study.
std::size_t rows_of_a_run(const ModelInfo& info, const auto& options) {
  return !options.times.empty() ? options.times.size()
         : options.steps == 0   ? info.steps
                                : options.steps;
}

/// About those of a substep: a normal variate and a few terms for each state.
inline double path_flops(int states) { return 200.0 * states; }

template <class Value>
void draw_paths(auto& executor, PathWorkspace<Value>& w) {
  executor.map(Only<BeginPaths>{}, w);
  executor.map(Only<AdvancePaths>{}, w);
  for (executor.compact(w.unfinished); executor.any(w.unfinished); executor.compact(w.unfinished)) {
    executor.report(0);
    executor.map(w.unfinished, Only<AdvancePaths>{}, w);
  }
  executor.report(1);
}

}  // namespace momenta::detail
