// Filters one long run a block of rows at a time, so that its output need not be held.
#pragma once

#include <functional>
#include <optional>

#include "momenta/filter.hpp"

namespace momenta::detail {

using BlockSink = std::function<void(std::size_t first_row, FilterResult block)>;

/// Gives what filter() would, if the first rung serves the run and is a cheap one. No row is given
/// out before that is known, so the run is filtered twice. Otherwise it gives nothing.
std::optional<RunSummary> filter_in_blocks(const Model& model, const Data& run,
                                           const Parameters& parameters,
                                           const FilterOptions& options, const BlockSink& sink);

}  // namespace momenta::detail
