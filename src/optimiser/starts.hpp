// Many starts for one function, and what their fits say together.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "momenta/fit.hpp"

namespace momenta::detail {

/// The given point, and then a Latin hypercube about it. That spans a factor of 20 either way in
/// the distance from a bound, and three times its size either way in a parameter that has none.
std::vector<std::vector<double>> scattered(std::span<const Parameter> parameters,
                                           const std::vector<double>& given, int count,
                                           std::uint64_t seed);

/// The highest, with the other maxima that they found. It has not converged if a climb that did not
/// is clearly above all that did.
Fit best_of(std::span<const Fit> fits);

}  // namespace momenta::detail
