// The speed baseline: Algorithms 1 and 2 as a careful programmer would write them on Eigen, one run
// at a time. Central moments, TME-3, two quadratures a step, and no allocation in the loop.
#pragma once

#include <vector>

#include "momenta/data.hpp"
#include "momenta/model.hpp"
#include "tests/reference/series.hpp"

namespace momenta::baseline {

/// A built-in model, and the order N.
enum class Problem { kDoubleWell7, kPreyPredator5, kPreyPredator7, kLorenz3 };

/// Filters every run from time 0, on one thread. Empty parameters mean the defaults. A run stops
/// where it fails, so count its rows up to `failed_at` when timing.
std::vector<reference::Estimates> filter(Problem problem, const Data& data,
                                         const Parameters& parameters = {});

}  // namespace momenta::baseline
