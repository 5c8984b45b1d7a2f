#pragma once

#include "src/backends/engine.hpp"

namespace momenta::detail {

/// A run at a time on each thread, with its pieces across the SIMD lanes.
void filter_pieces(const PieceJob& job, const Execution& execution);

}  // namespace momenta::detail
