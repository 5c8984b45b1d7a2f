// The levels of detail at which a run can be filtered in pieces.
#pragma once

#include "momenta/options.hpp"
#include "src/methods/pieces/plan.hpp"

namespace momenta::detail::pieces {

/// The finest level that options.max_pieces allows; there are always levels 0 and 1.
int top_level(const PiecePlan& plan, const FilterOptions& options);

PieceSettings piece_settings(const PiecePlan& plan, const FilterOptions& options, int level,
                             bool keeps_tails);

void ready_to_smooth(const PiecePlan& plan, PieceSettings& settings);

}  // namespace momenta::detail::pieces
