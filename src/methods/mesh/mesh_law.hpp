// A law on a mesh, as a Distribution holds it.
#pragma once

#include <span>

#include "src/methods/mesh/grid.hpp"
#include "src/methods/stored_law.hpp"

namespace momenta::detail {

/// Empty if the masses are NaN.
Distribution stored_mesh(int order, const Walls& walls, const MeshGrid& grid,
                         std::span<const double> masses);

/// They must be in rising order.
Distribution stored_atoms(int order, const Walls& walls, std::span<const Atom> atoms);

/// From its numbers(): the node, the width and the mass of each cell. Empty if no law has them.
Distribution restore_mesh(int order, const Walls& walls, std::span<const double> stored);

}  // namespace momenta::detail
