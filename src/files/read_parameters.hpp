// Reads a file of parameter values: a column for each parameter, or the rows that `fit` or `sample`
// writes.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "momenta/posterior.hpp"

namespace momenta::detail {

struct ParameterValue {
  std::size_t run;  ///< Among the data's runs.
  std::string name;
  double value;
  std::size_t line;
};

/// Every one of `runs` must get values. Rows are matched to them by name; with no run column they
/// are in order, or one serves all, as the run `pooled` does. Whatever is wrong throws
/// InvalidArgument. The model's `reports` are passed over.
std::vector<ParameterValue> read_parameters(const std::string& path,
                                            const std::vector<std::string>& runs,
                                            const std::vector<std::string>& reports,
                                            std::vector<std::string>& warnings);

/// The draws that `sample` wrote, or any table with a column for each parameter. Those with no run
/// column, or of the run `pooled`, serve all.
ParameterDraws read_draws(const std::string& path, const std::vector<std::string>& runs,
                          const std::vector<std::string>& reports);

}  // namespace momenta::detail
