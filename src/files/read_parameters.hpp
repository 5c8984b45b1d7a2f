// Reads a file of parameter values: a column for each parameter, or the rows that `fit` writes.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace momenta::detail {

struct ParameterValue {
  std::size_t run;  ///< Among the data's runs.
  std::string name;
  double value;
  std::size_t line;
};

/// Every one of `runs` must get values. Rows are matched to them by name; with no run column they
/// are in order, or one serves all, as the run `pooled` does. Whatever is wrong throws
/// InvalidArgument.
std::vector<ParameterValue> read_parameters(const std::string& path,
                                            const std::vector<std::string>& runs,
                                            std::vector<std::string>& warnings);

}  // namespace momenta::detail
