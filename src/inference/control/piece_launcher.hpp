// Filters runs in pieces, at a given level of detail.
#pragma once

#include <span>
#include <vector>

#include "src/inference/control/runs.hpp"
#include "src/inference/launcher.hpp"

namespace momenta::detail {

/// Which law of each row becomes a Distribution.
enum class Laws { kNone, kFiltered, kPredicted };

class PieceLauncher {
 public:
  /// It shares the launcher's model, options and engine. If it smooths, its "filtered" laws are
  /// given all rows.
  PieceLauncher(Launcher& launcher, bool smooths) : launcher_(launcher), smooths_(smooths) {}

  double step_share = 1;  ///< Of the substeps that a level would otherwise take.

  int top_level() const;

  /// With `carried`, each run goes on from its law in there, unless that is empty, and leaves its
  /// last law in its place.
  FilterResult filter(const Runs& runs, int level, Laws laws,
                      std::vector<double>* carried = nullptr);

  /// The summaries alone.
  std::vector<RunSummary> score(const Runs& runs, int level);

 private:
  PieceJob job_at(const Runs& runs, int level) const;
  std::vector<RunSummary> launch(const Runs& runs, PieceJob& job);

  Launcher& launcher_;
  bool smooths_;
};

}  // namespace momenta::detail
