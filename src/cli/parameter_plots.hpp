// One run's profiles, or its posterior, as an SVG page.
#pragma once

#include <string>

#include "momenta/posterior.hpp"
#include "momenta/profile.hpp"

namespace momenta::detail {

/// Each curve, with its interval shaded.
std::string plot_profiles(const ProfileResult& result, std::size_t run, const std::string& title);

/// Each marginal with its interval shaded, and then each pair of parameters.
std::string plot_posterior(const SampleResult& result, std::size_t run, const std::string& title);

}  // namespace momenta::detail
