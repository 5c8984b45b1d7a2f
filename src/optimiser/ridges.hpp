// The directions in which the information is too weak to be read from steps along the parameters.
//
// An intercept and the slope of a calendar year have a correlation of 0.99999, and are as well
// determined as with the years counted from their middle. So each weak direction is measured by
// itself, from values a standard error apart. That corrects the direction too, and is repeated
// until it holds still. Lines are straight in the coordinates of Bijection.
#pragma once

#include <vector>

#include "src/optimiser/information.hpp"

namespace momenta::detail {

/// Sets `ridges` for those candidates that have a weak direction and are near their top in the
/// rest.
void measure_ridges(LogDensity& density, const std::vector<Candidate*>& candidates);

/// The best point, moved along such a line by a step that is given in the user's parameters.
Trial along_ridge(const LogDensity& density, const Candidate& candidate,
                  const Eigen::VectorXd& step);

}  // namespace momenta::detail
