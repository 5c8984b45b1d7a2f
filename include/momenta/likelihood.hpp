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
/// sets, and that run is scored at each.
Likelihoods likelihood(const Model& model, const DataView& data, const Parameters& parameters = {},
                       const FilterOptions& options = {},
                       const std::vector<std::string>& gradient = {});

}  // namespace momenta
