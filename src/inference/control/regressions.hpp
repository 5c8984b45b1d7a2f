// The smoother of one set of moments: the way back over the regressions that the filter leaves.
#pragma once

#include "src/inference/control/runs.hpp"
#include "src/inference/launcher.hpp"

namespace momenta::detail {

/// It needs an order of 3 or more. A run with a variance that is none fails.
FilterResult smooth_moments(Launcher& launcher, const Runs& runs);

}  // namespace momenta::detail
