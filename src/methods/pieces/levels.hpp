// The levels of detail at which a run can be filtered in pieces.
#pragma once

#include "momenta/options.hpp"
#include "src/methods/pieces/plan.hpp"

namespace momenta::detail::pieces {

/// The finest level that options.max_pieces allows; there are always levels 0 and 1.
int top_level(const PiecePlan& plan, const FilterOptions& options);

/// The last level may have less than the usual gain in cells. Its distance from the one below then
/// understates its error by this factor.
double shortfall_at(const PiecePlan& plan, const FilterOptions& options, int level);

PieceSettings piece_settings(const PiecePlan& plan, const FilterOptions& options, int level,
                             bool keeps_tails);

void ready_to_smooth(const PiecePlan& plan, PieceSettings& settings);

}  // namespace momenta::detail::pieces
