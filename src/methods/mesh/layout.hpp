// From what a run asks for to the knots of a mesh.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "src/methods/mesh/grid.hpp"

namespace momenta::detail {

/// Of a gap over its neighbour. The rule's error from an uneven map goes as the square of this.
inline constexpr double kGrading = 0.35;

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

/// Meshes that the model and its parameters fix, so that runs come to share them.
struct Family {
  double anchor;
  std::function<double(double)> unit;  ///< The gap that a run is likely to ask for at a state.
  Range range;

  /// Its gaps are a multiple of the unit, from the anchor to at least `core` either side. All that
  /// it has is rounded coarsely.
  struct Member {
    double multiple;
    std::array<double, 2> core, ends;
    std::array<double, 2> bound_gaps{kInfinity, kInfinity};  ///< That it has at most, at a bound.
  };

  /// Nothing, if it has more than `most` cells in its core.
  std::optional<Demand> demand_of(const Member& member, int most) const;

  /// The least that grants the demand.
  Member covering(const Demand& demand) const;
};

}  // namespace momenta::detail
