// All that an optimiser sees: a batch of functions of the same parameters, at many points at a
// time.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "momenta/summary.hpp"
#include "src/model/bijection.hpp"
#include "src/model/smoothness.hpp"

namespace momenta::detail {

/// One point of one function.
struct Trial {
  std::size_t fit = 0;  ///< Which function.
  std::vector<double> at;
  RunSummary summary{};  ///< Its log_likelihood is the value, unless its status is a failure.
  std::vector<double> gradient{};
  bool rough = false;           ///< As in Likelihoods.
  std::vector<double> sizes{};  ///< None, or for each parameter as size_to_difference() takes it.

  bool ok() const { return summary.ok(); }
  double value() const { return summary.log_likelihood; }
};

/// Each function is computed with some detail, which stays fixed until it is asked to change.
class LogDensity {
 public:
  LogDensity(std::vector<Parameter> parameters, std::size_t fits)
      : parameters_(std::move(parameters)), evaluations_(fits) {}
  virtual ~LogDensity() = default;

  std::size_t fits() const { return evaluations_.size(); }
  std::size_t size() const { return parameters_.size(); }
  std::span<const Parameter> parameters() const { return parameters_; }
  const Parameter& parameter(std::size_t j) const { return parameters_[j]; }
  Bijection bijection(std::size_t j) const { return Bijection(parameter(j)); }
  int evaluations(std::size_t fit) const { return evaluations_[fit]; }

  /// Moves a parameter in the coordinate of its Bijection.
  void shift(Trial& trial, std::size_t j, double step) const {
    trial.at[j] = bijection(j).value(bijection(j).coordinate(trial.at[j]) + step);
  }

  /// Scores the trials as one batch. One that is not strictly inside the bounds stays kNotRun.
  void evaluate(std::vector<Trial>& trials, bool with_gradients = true) {
    std::vector<Trial*> inside;
    for (Trial& trial : trials) {
      trial.summary = {};
      if (!is_inside(trial)) continue;
      inside.push_back(&trial);
      ++evaluations_[trial.fit];
    }
    if (!inside.empty()) compute(inside, with_gradients);
  }

  virtual Smoothness smoothness(std::size_t fit) const = 0;

  /// Raises each trial's function to the detail that its accuracy needs there, and fills in the
  /// trial's estimate of the error. Returns, for each, whether the function changed.
  virtual std::vector<bool> check(std::vector<Trial>& trials) {
    return std::vector<bool>(trials.size());
  }

  /// Changes a function that is too rough to one that may be smoother, if there is one.
  virtual bool make_smoother(std::size_t /*fit*/) { return false; }

  /// Whether a climb that has come here can end, since its top has been found by another.
  virtual bool leads_to_known_top(const Trial& /*trial*/) const { return false; }

  /// Whether searches are to end with what they have.
  virtual bool is_late() const { return false; }

 private:
  /// Fills in each trial's summary, its `rough`, and a gradient of size(), which need be right only
  /// if it is asked for.
  virtual void compute(std::span<Trial* const> trials, bool with_gradients) = 0;

  bool is_inside(const Trial& trial) const {
    for (std::size_t j = 0; j < size(); ++j) {
      if (!(std::isfinite(trial.at[j]) && bijection(j).room(trial.at[j]) > 0)) return false;
    }
    return true;
  }

  std::vector<Parameter> parameters_;
  std::vector<int> evaluations_;
};

}  // namespace momenta::detail
