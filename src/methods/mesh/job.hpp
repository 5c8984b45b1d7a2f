// What the mesh filter gives an engine.
#pragma once

#include <span>
#include <vector>

#include "momenta/data.hpp"
#include "src/backends/jobs.hpp"
#include "src/methods/mesh/grid.hpp"
#include "src/methods/mesh/plan.hpp"

namespace momenta::detail {

/// What the dynamics see of a run, on the host.
struct Timeline {
  std::span<const double> parameters;
  double start = 0;
  std::span<const double> times, inputs;

  double before(std::size_t row) const { return row == 0 ? start : times[row - 1]; }
  double gap(std::size_t row) const { return times[row] - before(row); }
  std::span<const double> inputs_of(std::size_t row) const {
    const std::size_t count = inputs.size() / times.size();
    return inputs.subspan(row * count, count);
  }
};

/// What the dynamics ask at each node, over all rows.
struct DynamicsNeeds {
  std::vector<double> widest;  ///< The least gap, as in MeshPlan::needs,
  std::vector<double> scales;  ///< and the most scales.
  std::vector<Status> faults;  ///< kOk, unless the model has no law there.
};

/// Runs that share a mesh and a timeline, and so every transition.
struct MeshGroup {
  const MeshGrid* grid;
  Timeline timeline;
  bool starts_on_atom = false;
  Batch batch{};
  DynamicsNeeds* needs = nullptr;  ///< A probe fills it in.
};

template <>
struct MethodJob<Method::kMesh> {
  const MeshPlan* plan = nullptr;
  int level = 0;
  double max_step = kInfinity;
  ProbeSettings probe{};
  bool smooths = false;
  std::span<const MeshGroup> groups{};
  Memory memory = Memory::kHost;  ///< Of the batches' rows.

  SweepSettings settings(const MeshGroup& group) const;
  std::size_t passes() const { return smooths ? 2 : 1; }
};
using MeshJob = MethodJob<Method::kMesh>;

/// `upload` is as for CompiledProgram::view().
Mesh view_of(const MeshGrid& grid, const std::vector<double>& initial, auto&& upload) {
  return {grid.size(),          grid.is_circle(),   upload(grid.nodes), upload(grid.edges),
          upload(grid.cosines), upload(grid.sines), upload(initial)};
}

}  // namespace momenta::detail
