// The log-likelihoods of many points that lie close together, as a sampler's draws do.
//
// Error control costs several times the answer that it accepts: a search for a mesh, and two
// levels. Here only a few *anchors* get it. Every other point borrows the rung and the mesh of the
// nearest, and takes one pass at that level, or at the one below. To see whether that will do, each
// anchor borrows from its own nearest in turn, which is farther away than a usual point's.
#pragma once

#include <functional>
#include "src/control/controller.hpp"

namespace momenta::detail {

struct NeighbourScores {
  std::vector<double> log_likelihoods;  ///< NaN where the filter failed, with full control.
  Status cause = Status::kOk;           ///< Of the first such.
  double error = 0;                     ///< The root mean square, under the weights.
};

struct Neighbourhood {
  std::span<const std::vector<double>> points;  ///< The first ones must be well spread.

  /// A point's weight is its likelihood times the exponential of this.
  std::span<const double> log_ratios;

  /// Adds the runs whose log-likelihoods add up to a point's. All points have as many.
  std::function<void(std::size_t point, Runs& runs)> add_runs;
  double allowance;  ///< For the error that borrowing adds.
};

NeighbourScores score_neighbours(const Controller& controller, const DataView& data,
                                 const Neighbourhood& batch);

}  // namespace momenta::detail
