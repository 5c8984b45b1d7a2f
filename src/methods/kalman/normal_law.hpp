// A law that is normal.
#pragma once

#include <span>

#include "src/methods/stored_law.hpp"

namespace momenta::detail {

/// From a factored law as the kernels store it; empty if that is NaN. `order` gives the degree of
/// its moments and of its rule.
Distribution stored_normal(int states, int order, std::span<const double> stored);

}  // namespace momenta::detail
