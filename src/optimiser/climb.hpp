// One stage of L-BFGS for each candidate, all advancing together.
#pragma once

#include <vector>

#include "src/optimiser/information.hpp"

namespace momenta::detail {

/// Works in transformed parameters, scaled by the curvature last measured. A stage ends when the
/// gradient is small on that scale, or the line search has gone as far as it can or may; the
/// curvature is then worth measuring again. A candidate whose stage has ended costs nothing more.
void climb(LogDensity& density, const std::vector<Candidate*>& candidates, int max_iterations);

}  // namespace momenta::detail
