// The gradient of a likelihood that has a little noise, from values a good part of a standard error
// apart.
//
// That of pieces jumps by a fraction of the tolerance wherever a cut moves. Holding the cuts fixed
// would make it smooth, but not right: where the dynamics stretch, pieces that are never cut anew
// drift apart, and the derivative of the filter's error grows from row to row.
#pragma once

#include <map>

#include "src/methods/differences.hpp"

namespace momenta::detail {

class ChordSlopes {
 public:
  struct Found {
    std::vector<RunSummary> runs;
    std::vector<double> slopes;  ///< Points by parameters; NaN if the filter fails nearby.
    std::vector<double> spans;   ///< How far from each point the values were taken.
  };

  explicit ChordSlopes(const ModelInfo& info) : info_(info) {}

  /// The likelihood is to rise about `wanted_bulge` above each chord.
  Found operator()(const Values& values, const Runs& points, std::span<const int> by,
                   double wanted_bulge);

 private:
  const ModelInfo& info_;
  std::map<std::pair<std::size_t, int>, double> spans_;  ///< The last of each run and parameter.
};

}  // namespace momenta::detail
