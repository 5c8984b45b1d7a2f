// The maximum of each function of a LogDensity, with its standard errors.
#pragma once

#include "momenta/fit.hpp"
#include "src/optimiser/log_density.hpp"

namespace momenta::detail {

/// `starts` has a point for each function, within the bounds or on a closed one.
std::vector<Fit> maximise(LogDensity& density, std::vector<std::vector<double>> starts,
                          int max_iterations);

}  // namespace momenta::detail
