#pragma once

#include <cstddef>
#include <string>

#include "momenta/filter.hpp"
#include "src/files/read_data.hpp"

namespace momenta::detail {

/// One run as SVG: a panel for each observed component, and one for each state with its mean and a
/// band of two standard deviations.
std::string plot_run(const ModelInfo& info, const DataFile& file, const FilterResult& result,
                     std::size_t run);

}  // namespace momenta::detail
