// The maximum of each function of a LogDensity, with its standard errors.
#pragma once

#include "momenta/fit.hpp"
#include "src/optimiser/log_density.hpp"

namespace momenta::detail {

/// The cause of a climb that LogDensity::leads_to_known_top() has ended.
inline constexpr const char* kJoinedAnother = "it joined another climb";

/// `starts` has a point for each function, within the bounds or on a closed one.
std::vector<Fit> maximise(LogDensity& density, std::vector<std::vector<double>> starts,
                          int max_iterations);

}  // namespace momenta::detail
