// study(), with what the command line adds to it: several processes, and a stop part way.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "momenta/study.hpp"

namespace momenta::detail {

/// The running statistics, by name. Checkpoints hold these names, so they are part of that format.
/// Runs are added one by one in order, which makes the sums independent of who computed what.
using StudyTotals = std::map<std::string, double>;

struct StudyHooks {
  int rank = 0;
  int ranks = 1;

  /// Every rank's values, one rank's after another's. Unused with one rank.
  std::function<std::vector<double>(const std::vector<double>&)> gather{};

  StudyTotals resume{};  ///< Only rank 0 needs them, and only its result is then whole.
  std::function<void(const StudyTotals&)> after_chunk{};
};

/// With `auto` settled for one rank's share of the runs.
Execution study_execution(const Model& model, const StudyOptions& options, int ranks);

StudyResult run_study(const Model& model, const StudyOptions& options, const Parameters& parameters,
                      const StudyHooks& hooks);

}  // namespace momenta::detail
