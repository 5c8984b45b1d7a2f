// Numbers against their ranges.
#pragma once

#include <span>
#include <string>

#include "momenta/model.hpp"

namespace momenta::detail {

/// As in "[0, inf)".
std::string describe_range(const Range& range);

/// `values` holds whole sets of parameters.
void check_bounds(std::span<const Parameter> parameters, std::span<const double> values);

}  // namespace momenta::detail
