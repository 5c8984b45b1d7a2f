// One set of moments for each run, which waits in the engine's own memory for its next rows.
#pragma once

#include <memory>
#include <vector>

#include "src/inference/control/runs.hpp"
#include "src/inference/launcher.hpp"

namespace momenta::detail {

struct Stashed {
  std::shared_ptr<double> stash;  ///< A copy shares it until either advances.
  std::vector<double> laws;       ///< Of the last rows, if they were kept.

  /// The summaries are of all rows so far, but `failed_at` counts within these.
  FilterResult advance(Launcher& launcher, const Runs& step, bool keeps_laws);
};

}  // namespace momenta::detail
