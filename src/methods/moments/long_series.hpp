// The smoother of one long run. Its regressions would be some hundred times its results, so it
// keeps a law for each block of rows, and filters a block again to go back over it.
#pragma once

#include "src/methods/launch.hpp"
#include "src/methods/moments/job.hpp"

namespace momenta::detail {

inline constexpr std::size_t kRowsOfABlock = 4096;

FilterResult smooth_long_series(const Call& call, const MomentJob& job, Launch::Sizes sizes,
                                const Runs& run);

}  // namespace momenta::detail
