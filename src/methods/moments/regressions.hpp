// The smoother of one set of moments: the way back over the regressions that the filter leaves.
#pragma once

#include "kernels/law/shape.hpp"
#include "src/methods/runs.hpp"

namespace momenta::detail {

/// Turns the result's filtered means and covariances into smoothed ones. `laws` and `regressions`
/// are as the kernels store them, at an order of 3 or more. A run with a variance that is none
/// fails.
void undo_regressions(const Shape& shape, const Runs& runs, std::span<const double> laws,
                      std::span<const double> regressions, int threads, FilterResult& result);

}  // namespace momenta::detail
