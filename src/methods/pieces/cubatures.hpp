// Rules with positive weights for the standard normal law.
#pragma once

#include "momenta/quadrature.hpp"

namespace momenta::detail::pieces {

/// The smallest that we have of at least that order, or else the largest. With more than four
/// states it has two nodes on each axis, and is of order 2.
const Rule& cubature(int states, int order);

}  // namespace momenta::detail::pieces
