// Log-likelihoods with gradients, for any choice of runs and parameter values.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "momenta/likelihood.hpp"
#include "src/inference/launcher.hpp"

namespace momenta::detail {

/// The places of the named parameters. A name may not repeat.
std::vector<int> parameter_indices(const Model& model, const std::vector<std::string>& names);

/// The same for a fit, in which no names mean all, and there must be some.
std::vector<int> free_parameters(const Model& model, const std::vector<std::string>& names);

/// The size of a parameter, as far as its model tells.
double typical_size(const Parameter& parameter);

class Scorer {
 public:
  /// Checks the data, which must outlive the scorer.
  Scorer(const Model& model, const DataView& data, const FilterOptions& options);

  /// Scores run runs[k] at set k of `parameters`, all within their bounds, with the derivatives by
  /// the parameters `by`.
  Likelihoods score(std::span<const std::size_t> runs, std::span<const double> parameters,
                    std::span<const int> by);

  /// As check_gradient(), for the same arguments as score().
  std::vector<GradientCheck> check(std::span<const std::size_t> runs,
                                   std::span<const double> parameters, std::span<const int> by);

  Backend backend() { return launcher_.engine().backend(); }

 private:
  struct Differences {
    std::vector<RunSummary> runs;
    std::vector<double> slopes;  ///< Runs by parameters: of the chord between the two sides,
    std::vector<double> bulges;  ///< and how far from that chord the run itself lies.
  };

  /// `step` is relative to each parameter's scale.
  Differences differences(std::span<const std::size_t> runs, std::span<const double> parameters,
                          std::span<const int> by, double step);
  void by_dual_numbers(std::span<const std::size_t> runs, std::span<const double> parameters,
                       std::span<const int> by, Likelihoods& result);
  void mend_on_bounds(std::span<const std::size_t> runs, std::span<const double> parameters,
                      std::span<const int> by, Likelihoods& result);
  void by_differences(std::span<const std::size_t> runs, std::span<const double> parameters,
                      std::span<const int> by, Likelihoods& result);

  Launcher launcher_;
};

}  // namespace momenta::detail
