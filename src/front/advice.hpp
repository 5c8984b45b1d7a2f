// Warnings of results that may be off, with what the user of either front can do about them.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>

#include "momenta/fit.hpp"
#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/paths.hpp"
#include "momenta/profile.hpp"
#include "momenta/study.hpp"
#include "momenta/summary.hpp"
#include "src/text/spelling.hpp"

namespace momenta::detail {

/// Where a front takes its warnings.
using Warn = std::function<void(const std::string& message)>;

/// The place of the inaccurate one with the largest error, or the size if none is inaccurate.
template <class Outcome>
std::size_t least_accurate(std::span<const Outcome> outcomes) {
  std::size_t worst = outcomes.size();
  for (std::size_t k = 0; k < outcomes.size(); ++k) {
    if (outcomes[k].inaccurate &&
        (worst == outcomes.size() || outcomes[k].error_estimate > outcomes[worst].error_estimate))
      worst = k;
  }
  return worst;
}

/// For one call. The model and the options must outlive it.
struct Adviser {
  const Model& model;
  const FilterOptions& options;
  Spelling spelling;
  Warn warn;

  /// What to try for a run that `method` left above the tolerance; kAuto if that is not known.
  std::string remedy(Method method) const;

  /// Of sharp rows; and with no tolerance, whose estimate would speak for them, of tail rows and
  /// coarse runs.
  void warn_of_rows(std::span<const RunSummary> runs) const;

  /// Counts the runs that miss the tolerance.
  void warn_of_accuracy(std::span<const RunSummary> runs) const;

  /// Counts those whose filter met the tolerance, but whose predictions do not.
  void warn_of_predictions(std::span<const RunSummary> filtered,
                           std::span<const RunSummary> predicted) const;

  // Each warns of both, and of rough likelihoods.
  void warn_of(std::span<const Fit> fits) const;

  /// `names` are those of the runs, or none if the fit is pooled.
  void warn_of_maxima(const FitResult& result, std::span<const std::string> names) const;

  void warn_of(const StudyResult& study) const;

  // `names` are as above.
  void warn_of(const ProfileResult& result, std::span<const std::string> names) const;
  void warn_of(const SampleResult& result, std::span<const std::string> names) const;
  void warn_of(const AveragedResult& result, std::span<const std::string> names) const;
  void warn_of(const SmoothedPaths& paths, std::span<const std::string> names) const;
};

}  // namespace momenta::detail
