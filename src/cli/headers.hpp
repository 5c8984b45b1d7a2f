// The first lines of the tables that the commands write.
#pragma once

#include <span>
#include <string>

#include "momenta/model.hpp"

namespace momenta::detail {

std::string simulation_header(const ModelInfo& info);
std::string paths_header(const ModelInfo& info);

/// With a quantile of each state for each of the probabilities.
std::string filter_header(const ModelInfo& info, std::span<const double> probabilities,
                          bool with_residuals, bool with_predictions);

}  // namespace momenta::detail
