// A search along single parameters that needs no scale.
//
// A variance of 1 does nothing to data in the millions, so slope and curvature call it flat, or on
// its bound. And far from the data's parameters, rounding or roughness can hide the slope itself.
// Values at strides that grow without end see the trend in any units.
#pragma once

#include <vector>

#include "src/optimiser/information.hpp"

namespace momenta::detail {

struct MarchOrder {
  Candidate* candidate;
  std::size_t parameter;
  bool is_on_bound = false;  ///< It then goes only away from that, unless jitter leaves a doubt.
};

/// Moves each candidate to the highest point that its marches find, if that is clearly higher.
void march(LogDensity& density, const std::vector<MarchOrder>& orders);

}  // namespace momenta::detail
