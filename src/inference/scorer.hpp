// Log-likelihoods with gradients, for any choice of runs and parameter values.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "momenta/likelihood.hpp"
#include "src/inference/control/controller.hpp"

namespace momenta::detail {

/// The places of the named parameters. A name may not repeat.
std::vector<int> parameter_indices(const Model& model, const std::vector<std::string>& names);

/// The same for a fit, in which no names mean all, and there must be some.
std::vector<int> free_parameters(const Model& model, const std::vector<std::string>& names);

/// The size of a parameter, as far as its model tells.
double typical_size(const Parameter& parameter);

/// Runs of the data, which may repeat, each with a set of parameters that is within its bounds.
struct Points {
  std::vector<std::size_t> runs;
  Parameters parameters;

  std::size_t size() const { return runs.size(); }
  std::span<const double> set(std::size_t k) const;
  void add(std::size_t run, std::span<const double> values);
  Points subset(std::span<const std::size_t> places) const;
};

class Scorer {
 public:
  /// Checks the data, which must outlive the scorer.
  Scorer(const Model& model, const DataView& data, const FilterOptions& options);

  /// The summaries and levels of detail that meet the tolerance.
  Controlled control(const Points& points);

  /// As likelihood(), with the derivatives by the parameters `by`.
  Likelihoods score(const Points& points, std::span<const int> by);

  /// The same with each point at a given level, and no estimate of the error.
  Likelihoods score(const Points& points, std::span<const int> levels, std::span<const int> by);

  /// As check_gradient().
  std::vector<GradientCheck> check(const Points& points, std::span<const int> by);

  const Controller& controller() const { return controller_; }
  Backend backend() { return launcher_.engine().backend(); }

 private:
  struct Differences {
    std::vector<RunSummary> runs;
    std::vector<double> slopes;  ///< Runs by parameters: of the chord between the two sides,
    std::vector<double> bulges;  ///< and how far from that chord the run itself lies.
  };

  /// `step` is relative to each parameter's scale.
  Differences differences(const Points& points, int level, std::span<const int> by, double step);
  std::vector<RunSummary> score_pairs(const Points& points);
  std::vector<RunSummary> score_twins(const Points& points, int level, std::size_t copies);
  Likelihoods score_at(const Points& points, int level, std::span<const int> by);
  void by_dual_numbers(const Points& points, std::span<const int> by, Likelihoods& result);
  void mend_on_bounds(const Points& points, std::span<const int> by, Likelihoods& result);
  void by_differences(const Points& points, std::span<const int> by, Likelihoods& result);

  Controller controller_;
  Launcher& launcher_ = controller_.launcher();
};

}  // namespace momenta::detail
