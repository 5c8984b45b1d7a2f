// What each observation was expected to be, given the earlier rows.
#pragma once

#include <vector>

#include "momenta/data.hpp"
#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/summary.hpp"

namespace momenta {

/// NaN after the row at which a run failed.
struct Predictions {
  std::vector<double> means;      ///< Rows by observed components.
  std::vector<double> variances;  ///< The same.
  std::vector<double>
      quantiles;  ///< Rows by components by probabilities; whole numbers for counts.
  std::vector<RunSummary> runs{};  ///< Of the filter that gave them.
};

/// Missing rows are predicted too, so those at a run's end give a forecast of the observations.
Predictions predictions(const Model& model, const DataView& data, const Parameters& parameters = {},
                        const FilterOptions& options = {},
                        const std::vector<double>& probabilities = {});

}  // namespace momenta
