// What fits, profiles and the sampler share: their starts, and the reports of their parameters.
#pragma once

#include "src/inference/likelihood_density.hpp"
#include "src/inference/priors.hpp"

namespace momenta::detail {

/// The given point of a group, and then others: from the priors, or scattered about it in a
/// parameter that has none.
std::vector<std::vector<double>> starts_of(const LikelihoodDensity& density, std::size_t group,
                                           const ModelPriors& priors, int count,
                                           std::uint64_t seed);

/// The point, with each parameter that has a prior at one of its quantiles.
std::vector<double> from_priors(const LikelihoodDensity& density, std::size_t group,
                                const ModelPriors& priors, std::vector<double> at,
                                std::span<const double> probabilities);

/// Moves what lies outside its prior to that prior's median.
void move_into_priors(const LikelihoodDensity& density, std::size_t group,
                      const ModelPriors& priors, std::vector<double>& at);

/// The model's reports at a fit's estimate.
std::vector<Estimate> reports_of(const Model& model, const LikelihoodDensity& density,
                                 std::size_t group, const Fit& fit);

std::vector<double> values_of(std::span<const Estimate> estimates);

/// Refuses one that is not within (0, 1).
void check_confidence(double confidence);

}  // namespace momenta::detail
