// Parameters against their bounds.
#pragma once

#include <span>
#include <string>

#include "momenta/model.hpp"

namespace momenta::detail {

bool within_bounds(const Parameter& parameter, double value);

/// The bounds as an interval, such as "[0, inf)".
std::string describe_bounds(const Parameter& parameter);

/// `values` holds whole sets of parameters.
void check_bounds(const ModelInfo& info, std::span<const double> values);

}  // namespace momenta::detail
