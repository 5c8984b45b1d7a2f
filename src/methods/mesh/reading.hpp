// What a probe says of its mesh: how far it falls short, and what would do instead.
#pragma once

#include "src/methods/mesh/layout.hpp"
#include "src/methods/mesh/sweeps.hpp"

namespace momenta::detail {

/// By how much a cell may exceed its wish. A mesh that served before is given more, since a fit's
/// likelihood jumps with each change of mesh, and a stream has to start again.
inline constexpr double kSlackOfNewMesh = 1.2;
inline constexpr double kSlackOfOldMesh = 1.6;

struct Reading {
  Demand demand;
  double excess = 0;           ///< The most that a cell is of its wish.
  double lost_mass = 0;        ///< The most that lay in a cell at an open end.
  bool cuts_variance = false;  ///< Whether a law has some beyond any range that it would ask for.
  Status fault = Status::kOk;

  bool is_granted(double slack) const { return excess <= slack && lost_mass == 0; }
};

Reading read_probe(const MeshPlan& plan, const SweepEnd& found, double tolerance, std::size_t rows);

}  // namespace momenta::detail
