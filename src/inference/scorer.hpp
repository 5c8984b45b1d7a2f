// Log-likelihoods with gradients, for any choice of runs and parameter values.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "momenta/likelihood.hpp"
#include "src/inference/chord_slopes.hpp"
#include "src/inference/control/controller.hpp"

namespace momenta::detail {

/// The places of the named parameters. A name may not repeat.
std::vector<int> parameter_indices(const Model& model, const std::vector<std::string>& names);

/// The same for a fit, in which no names mean all, and there must be some.
std::vector<int> free_parameters(const Model& model, const std::vector<std::string>& names);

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
  Differences differences(const Points& points, std::span<const int> by, double step);
  ChordSlopes::Values values_at(int level);
  double bulge_at(int level) const;
  Likelihoods score_at(const Points& points, int level, std::span<const int> by);
  std::vector<GradientCheck> check_moments(const Points& points, std::span<const int> by);
  std::vector<GradientCheck> check_pieces(const Points& points, int level, std::span<const int> by);
  void by_dual_numbers(const Points& points, std::span<const int> by, Likelihoods& result);
  void mend_on_bounds(const Points& points, std::span<const int> by, Likelihoods& result);
  void by_differences(const Points& points, std::span<const int> by, Likelihoods& result);

  Controller controller_;
  Launcher& launcher_ = controller_.launcher();
  ChordSlopes chords_;
};

}  // namespace momenta::detail
