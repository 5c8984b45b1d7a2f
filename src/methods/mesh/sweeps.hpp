// One sweep of some runs, each on a mesh of its own. Those that turn out to share a mesh and their
// dynamics go together.
#pragma once

#include <memory>
#include <optional>

#include "src/methods/mesh/job.hpp"
#include "src/methods/method.hpp"

namespace momenta::detail {

struct MeshRun {
  std::size_t index;  ///< In its Runs.
  Timeline timeline;
  std::optional<double> atom;  ///< The initial law, if that is a point.
  std::shared_ptr<const Knots> knots{};
  std::span<const double> resumed{};  ///< The masses that it goes on from, if any.
  bool cuts_variance = false;         ///< As in Reading.
};

/// What a run has at the end of a sweep.
struct SweepEnd {
  std::shared_ptr<const MeshGrid> grid;
  std::shared_ptr<const DynamicsNeeds> needs;  ///< Of a probe.
  std::vector<double> carried;                 ///< As in MeshWorkspace.

  std::vector<double> gradient{};
  std::vector<double> row_masses{};  ///< Rows by nodes, if the job keeps them.

  std::span<const double> masses() const { return std::span(carried).first(grid->size()); }
  std::span<const double> finding(Finding which) const {
    return std::span(carried).subspan((1 + which) * carried.size() / (1 + kFindings), grid->size());
  }
};

/// `job` needs no groups. The rows go to `result`, which has room for all of `runs`, and so do the
/// summaries. Returns each run's end, in order, if it is a probe, differentiates or `wants_ends`.
std::vector<SweepEnd> sweep(const Call& call, MeshJob job, const Runs& runs,
                            std::span<const MeshRun> chosen, const Query& query,
                            FilterResult& result, bool wants_ends = false);

}  // namespace momenta::detail
