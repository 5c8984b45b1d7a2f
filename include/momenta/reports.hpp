// The laws of what a model reports of its states.
#pragma once

#include <vector>

#include "momenta/filter.hpp"

namespace momenta {

/// The reports are as ModelInfo::state_reports names them. NaN at a row that has no law.
struct StateReports {
  std::vector<double> means;      ///< Rows by reports.
  std::vector<double> variances;  ///< The same.
  std::vector<double> quantiles;  ///< Rows by reports by probabilities.
};

/// `result` is what filter() or smooth() gave for this data and these parameters, with its
/// distributions. The data is on the host.
StateReports state_reports(const Model& model, const DataView& data, const FilterResult& result,
                           const Parameters& parameters = {},
                           const std::vector<double>& probabilities = {});

}  // namespace momenta
