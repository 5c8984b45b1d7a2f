// Numbers against their ranges.
#pragma once

#include <span>
#include <string>

#include "momenta/model.hpp"

namespace momenta::detail {

/// As in "[0, inf)".
std::string describe_range(const Range& range);

/// `values` holds whole sets of parameters, which are those of the runs if there is a name for
/// each.
void check_bounds(std::span<const Parameter> parameters, std::span<const double> values,
                  std::span<const std::string> runs = {});

}  // namespace momenta::detail
