// The log-likelihood and its gradient, for optimisers, profiles and samplers.
#pragma once

#include <string>
#include <vector>

#include "momenta/data.hpp"
#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/summary.hpp"

namespace momenta {

struct Likelihoods {
  Backend backend = Backend::kAuto;  ///< The one that ran.
  std::vector<RunSummary> runs;
  std::vector<double> gradients;  ///< Runs by named parameters; NaN for a failed run.

  /// For each run: whether its likelihood was found too rough to differentiate, which can happen
  /// with several states. Its gradient is then the slope over 3% of each parameter, unless the
  /// filter fails there.
  std::vector<bool> rough;
};

/// The log-likelihood of each run, with its derivatives by the parameters named in `gradient`.
/// Nothing is stored for the rows. If the data has one run, `parameters` may hold any number of
/// sets, and that run is scored at each. One of several sets that is outside its range fails alone.
/// For a run in pieces the derivatives are slopes over about half a standard error, or less with a
/// lower tolerance.
Likelihoods likelihood(const Model& model, const DataView& data, const Parameters& parameters = {},
                       const FilterOptions& options = {},
                       const std::vector<std::string>& gradient = {});

/// One derivative of one run's log-likelihood, found in two ways. NaN for a failed run.
struct GradientCheck {
  double gradient = kMissing;     ///< As likelihood() gives it.
  double difference = kMissing;   ///< From values on either side of the parameter.
  double uncertainty = kMissing;  ///< How far the two may be apart.

  bool agrees() const { return std::abs(gradient - difference) <= uncertainty; }
};

/// Runs by named parameters, or by all of them if none is named. They disagree where the model has
/// a kink or a jump in a parameter, or builds a smooth function from `abs`, `min` or `where` and is
/// asked for its slope at the join.
std::vector<GradientCheck> check_gradient(const Model& model, const DataView& data,
                                          const Parameters& parameters = {},
                                          const FilterOptions& options = {},
                                          const std::vector<std::string>& names = {});

}  // namespace momenta
