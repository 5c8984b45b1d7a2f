// The likelihood's shape from its values alone, about a standard error apart.
//
// Gradients see every wrinkle of a rough likelihood: they stall on one, or take it for a sharp
// peak. Values that far apart see the trend. Steps are in the coordinates of Bijection.
#pragma once

#include <vector>

#include "src/optimiser/information.hpp"

namespace momenta::detail {

/// For each candidate: whether the likelihood falls away as its information says, a standard error
/// either side along each regular parameter.
std::vector<bool> confirm_peaks(LogDensity& density, const std::vector<Candidate*>& candidates);

/// Moves each candidate to the top of a quadratic through such values, and gives it that
/// quadratic's gradient and information. Returns, for each, whether there is such a top.
std::vector<bool> settle_on_values(LogDensity& density, const std::vector<Candidate*>& candidates);

}  // namespace momenta::detail
