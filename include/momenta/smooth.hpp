// The law of the state at each row, given all the rows of its run.
#pragma once

#include "momenta/filter.hpp"

namespace momenta {

/// As filter(), whose log-likelihoods it keeps, and whose laws too from the last observation on.
/// The error estimate is that of the smoothed laws. A run that fails has no law at any row.
FilterResult smooth(const Model& model, const DataView& data, const Parameters& parameters = {},
                    const FilterOptions& options = {}, const Outputs& outputs = {});

}  // namespace momenta
