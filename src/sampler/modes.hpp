// The posterior's separate maxima. Draws alone would miss a narrow one, whatever its mass.
#pragma once

#include "src/sampler/t_mixture.hpp"
#include "src/sampler/target.hpp"

namespace momenta::detail {

/// The prior's density in the coordinates of the parameters' Bijections.
double log_prior_of_coordinates(const SamplingTarget& target, std::span<const double> at);

/// Climbs from each start. Returns Laplace's approximation at each maximum that may have mass, in
/// those coordinates and the heaviest first. `variances` are the prior's, and stand in where there
/// is no curvature.
std::vector<TPart> find_modes(const SamplingTarget& target, std::vector<std::vector<double>> starts,
                              const Eigen::VectorXd& variances);

}  // namespace momenta::detail
