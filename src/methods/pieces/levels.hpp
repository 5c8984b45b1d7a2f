// The levels of detail at which a run can be filtered in pieces.
#pragma once

#include "momenta/options.hpp"
#include "src/methods/pieces/plan.hpp"

namespace momenta::detail {

/// The finest level that options.max_pieces allows; there are always levels 0 and 1.
int top_level(const PiecePlan& plan, const FilterOptions& options);

/// Each level has about a quarter of the error of the one before, or less.
PieceSettings piece_settings(const PiecePlan& plan, const FilterOptions& options, int level);

/// The same for a smoother of runs with at most so many rows.
PieceSettings smoother_settings(const PiecePlan& plan, const FilterOptions& options, int level,
                                std::size_t most_rows);

}  // namespace momenta::detail
