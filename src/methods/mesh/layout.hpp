// From what a run asks for to the knots of a mesh.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "src/methods/mesh/grid.hpp"

namespace momenta::detail {

/// That the cells between `low` and `high` be no wider than `gap`.
struct Wish {
  double low, high, gap;
};

struct Demand {
  std::vector<Wish> wishes;
  double low = 0, high = 0;  ///< The range.
};

/// Away from the wishes, gaps grow by a fixed share from each to the next. Empty if that would take
/// more than `most` cells.
Knots lay_out(const Demand& demand, int most);

/// A member of a family that the model and its parameters fix, so that runs come to share meshes.
/// Its gaps are a multiple of the dynamics' own unit, over some cells either side of an anchor.
struct Family {
  double anchor;
  std::function<double(double)> unit;
  Range range;

  /// The least member that grants the demand, unless that has more than `most` such cells.
  std::optional<Demand> covering(const Demand& demand, int most) const;
};

}  // namespace momenta::detail
