// The smoother of one set of moments: the way back over the regressions that the filter leaves.
#pragma once

#include <functional>

#include "kernels/law/shape.hpp"
#include "src/methods/runs.hpp"

namespace momenta::detail {

/// Turns the result's filtered means and covariances into smoothed ones. `laws` and `regressions`
/// are as the kernels store them, at an order of 3 or more. A run with a variance that is none
/// fails.
void undo_regressions(const Shape& shape, const Runs& runs, std::span<const double> laws,
                      std::span<const double> regressions, int threads, FilterResult& result);

/// The rows of one run from `first` on, as above.
struct RegressedBlock {
  std::size_t first;
  std::span<const double> laws, regressions;
};

/// The same for a result of one run, whose blocks earlier_block() gives from the last to the first.
void undo_regressions(const Shape& shape, const std::function<RegressedBlock()>& earlier_block,
                      FilterResult& result);

}  // namespace momenta::detail
