// Simulation, as the library itself needs it.
#pragma once

#include "momenta/simulate.hpp"

namespace momenta::detail {

/// If the options' inputs `have_recalls`, paths take those in place of their own draws, and the
/// result's inputs have them too.
Simulation draw_runs(const Model& model, const SimulationOptions& options,
                     const Parameters& parameters, bool have_recalls);

}  // namespace momenta::detail
