// Whole paths of the state, given all the rows of their runs.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "momenta/posterior.hpp"

namespace momenta {

struct PathOptions {
  std::size_t paths = 1;  ///< Of each run.
  std::uint64_t seed = 0;

  /// If it names any parameters, each path has a draw of them, in turn.
  ParameterDraws posterior{};
  FilterOptions filter{};
};

/// Run r starts at row paths × offsets[r] of these arrays, and has one whole path after another. A
/// path whose smoother failed is NaN.
struct SmoothedPaths {
  Backend backend = Backend::kAuto;  ///< The one that smoothed.
  std::vector<RunSummary> runs;      ///< The smoother's; of several draws, the worst.
  std::vector<double> states;        ///< Rows by states.
  std::vector<double> reports;       ///< Rows by ModelInfo::state_reports.

  /// For each run, the most by which the paths' mean at any row misses the smoother's, or their
  /// spread exceeds its, beyond what their number explains, in posterior standard deviations.
  std::vector<double> misses;
};

/// Missing rows are drawn too, so those at a run's end are a forecast.
SmoothedPaths smooth_paths(const Model& model, const DataView& data,
                           const Parameters& parameters = {}, const PathOptions& options = {});

}  // namespace momenta
