// What the mesh filter gives an engine.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "momenta/data.hpp"
#include "src/backends/jobs.hpp"
#include "src/methods/mesh/grid.hpp"
#include "src/methods/mesh/plan.hpp"
#include "src/methods/run_rows.hpp"

namespace momenta::detail {

/// A run, and where its exact observations lie.
struct Timeline : RunRows {
  /// Whether the row has an exact observation.
  bool is_sighted(const MeshPlan& plan, std::size_t row) const {
    return plan.exact_component && is_finite(observed_at(row)[*plan.exact_component]);
  }

  /// Such a row, up to `last`, that has the same state as this one.
  std::optional<std::size_t> sighted_at_time_of(const MeshPlan& plan, std::size_t row,
                                                std::size_t last) const {
    if (!plan.exact_component) return std::nullopt;
    const auto is_same = [&](std::size_t k) {
      return k == row || (!plan.has_after && times[k] == times[row]);
    };
    std::size_t k = row;
    while (k > 0 && is_same(k - 1)) --k;
    for (; k <= last && is_same(k); ++k) {
      if (is_sighted(plan, k)) return k;
    }
    return std::nullopt;
  }
};

/// What the dynamics ask at each node, over all rows.
struct DynamicsNeeds {
  std::vector<double> widest;  ///< The least gap, as in MeshPlan::needs,
  std::vector<double> scales;  ///< and the most scales.
  std::vector<Status> faults;  ///< kOk, unless the model has no law there.
};

/// Runs that share a mesh and every step on it.
struct MeshGroup {
  const MeshGrid* grid;
  Timeline timeline;  ///< The first one's.
  bool starts_on_atom = false;
  Batch batch{};
  DynamicsNeeds* needs = nullptr;  ///< A probe fills it in.

  /// If not null, it gets the law of each row that an exact observation has pinned down.
  std::vector<std::vector<Atom>>* atoms = nullptr;

  // For a gradient:
  std::vector<std::span<const double>> observations{};  ///< Of each run.
  std::vector<std::array<double, 2>> brackets{};  ///< Of each parameter, as bracket() gives them.
  std::span<double> gradients{};                  ///< Runs by parameters, which start at zero.
};

template <>
struct MethodJob<Method::kMesh> {
  const MeshPlan* plan = nullptr;
  int level = 0;
  double max_step = kInfinity;
  ProbeSettings probe{};
  bool smooths = false;
  std::span<const int> by{};  ///< The parameters of a smoother's gradient.
  std::span<const MeshGroup> groups{};
  Memory memory = Memory::kHost;  ///< Of the batches' rows.

  bool keeps_masses = false;  ///< Whether the rows' laws go to the sweep's ends, as they are.

  SweepSettings settings(const MeshGroup& group) const;
  std::size_t passes() const { return smooths ? 2 : 1; }
  bool differentiates() const { return !by.empty(); }
};
using MeshJob = MethodJob<Method::kMesh>;

/// The arrays of a Mesh.
class PaddedMesh {
 public:
  /// The masses are padded already.
  PaddedMesh(const MeshGrid& grid, std::vector<double> initial);

  int room() const { return static_cast<int>(initial_.size()); }

  /// `upload` is as for CompiledProgram::view().
  Mesh view(auto&& upload) const {
    return {size_,          !cosines_.empty(), upload(nodes_),
            upload(lows_),  upload(highs_),    upload(cosines_),
            upload(sines_), upload(live_),     upload(initial_)};
  }

 private:
  int size_;
  std::vector<double> nodes_, lows_, highs_, cosines_, sines_, live_, initial_;
};

}  // namespace momenta::detail
