// How a run finds its mesh: probe, lay out what the probe asks for, and again, until the mesh
// grants all that it is asked. A run's mesh depends on nothing but its own rows and parameters.
#pragma once

#include "src/methods/mesh/sweeps.hpp"

namespace momenta::detail {

/// The most nodes of any level, and cells of level 0. A diffusion's squares cost the cube of that,
/// and the matrix of Student's law has no band.
inline int most_nodes(const MeshPlan& plan) {
  return plan.dynamics == Dynamics::kDiffusion || plan.has_form(LawForm::kStudentT) ? 4096 : 16384;
}
inline int most_cells(const MeshPlan& plan) {
  return most_nodes(plan) / (plan.has_form(LawForm::kStudentT) ? 2 : 4);
}

class MeshSearch {
 public:
  /// With `predicts`, the mesh must also serve the predicted laws.
  MeshSearch(const Call& call, const MeshPlan& plan, bool predicts = false);

  /// A run with its timeline, and no mesh yet. `host` has the rows of `runs`.
  MeshRun run_of(const Runs& runs, const DataView& host, std::size_t index) const;

  /// Gives each run its knots, and returns kOk for it or why it has none. One that has knots starts
  /// from those, and keeps them if they nearly do.
  std::vector<Status> find(const Runs& runs, std::span<MeshRun> chosen) const;

  /// A probe of resumed runs, which goes only forward.
  std::vector<SweepEnd> probe_on(const Runs& runs, std::span<const MeshRun> chosen) const;

  /// Whether the mesh that such a probe was on nearly does.
  bool suffices(const SweepEnd& found, std::size_t rows) const;

 private:
  std::vector<SweepEnd> probe(const Runs& runs, std::span<const MeshRun> chosen,
                              bool smooths) const;

  const Call& call_;
  const MeshPlan& plan_;
  double tolerance_;
  bool predicts_;
};

}  // namespace momenta::detail
