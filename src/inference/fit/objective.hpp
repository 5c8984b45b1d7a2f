// The log-likelihood of each fit as a function of its free parameters, many points at a time.
#pragma once

#include <cstddef>
#include <vector>

#include "momenta/fit.hpp"
#include "src/inference/bijection.hpp"
#include "src/inference/scorer.hpp"

namespace momenta::detail {

struct Trial {
  std::size_t fit = 0;
  std::vector<double> at;  ///< The free parameters.
  RunSummary summary{};    ///< If the fit is pooled: the sum, or else the first failure.
  std::vector<double> gradient{};
  bool rough = false;  ///< As in Likelihoods.

  bool ok() const { return summary.ok(); }
  double value() const { return summary.log_likelihood; }
};

class Objective {
 public:
  Objective(const Model& model, const DataView& data, const Parameters& start,
            const FitOptions& options);

  std::size_t fits() const { return evaluations_.size(); }
  std::size_t size() const { return free_.size(); }
  int states() const { return info_.states; }
  const Parameter& parameter(std::size_t j) const { return info_.parameters[free_[j]]; }
  Bijection bijection(std::size_t j) const { return Bijection(parameter(j)); }
  int evaluations(std::size_t fit) const { return evaluations_[fit]; }
  Backend backend() { return scorer_.backend(); }

  /// A value that is on a closed bound is moved just inside it.
  Trial start(std::size_t fit) const;

  /// Scores the trials as one batch. One that is not strictly inside the bounds stays kNotRun.
  void evaluate(std::vector<Trial>& trials, bool with_gradients = true);

  /// A fit is scored at fixed levels of detail, so that its likelihood is one function.
  bool has_cuts(std::size_t fit) const { return !scorer_.controller().is_smooth_at(level(fit)); }

  /// Raises each trial's fit to the levels that meet the tolerance there, and fills in the trial's
  /// estimate of the error. Returns, for each, whether a level rose.
  std::vector<bool> control(std::vector<Trial>& trials);

  /// Raises all levels of the fit by one, if they may rise.
  bool deepen(std::size_t fit);

 private:
  int level(std::size_t fit) const;
  void add_points(const Trial& trial, Points& points) const;

  const ModelInfo& info_;
  std::vector<int> free_;
  Scorer scorer_;
  ParameterSets start_;
  std::size_t runs_in_fit_;
  std::vector<int> evaluations_;
  std::vector<int> levels_;  ///< Of each run.
};

}  // namespace momenta::detail
