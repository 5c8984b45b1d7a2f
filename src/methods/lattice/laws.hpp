// From a lattice's nodes to laws of the state.
//
// For a distribution or a path, each node stands for a normal bump of variance s² in steps. Bumps
// would widen the law, so each is moved up the slope of the log density, by δ = s² ∇f / 2, which
// takes as much variance out again. In the state it is the normal law that x(z), to second order,
// makes of it.
#pragma once

#include "kernels/simulate/stream.hpp"
#include "src/methods/lattice/lattice.hpp"

namespace momenta::detail::lattice {

/// `states` are nodes by states, for all of the lattice's nodes, at any row.
class NodeLaw {
 public:
  explicit NodeLaw(const Lattice& lattice);

  void write_moments(std::span<const double> states, std::span<double> mean,
                     std::span<double> covariance) const;
  Distribution distribution(std::span<const double> states, int order,
                            std::span<const StateWalls> walls) const;

  /// Draws of z, ready to be carried.
  Nodes draw(std::size_t count, RandomStream& random) const;

 private:
  /// δ along an axis, and the nodes either side; or the node itself, if one of those has no weight.
  struct Sides {
    double shift;
    std::size_t low, high;
  };
  Sides sides_of(std::size_t node, int axis) const;

  const Lattice& lattice_;
  std::vector<std::size_t> nodes_;
  std::vector<double> weights_;
};

}  // namespace momenta::detail::lattice
