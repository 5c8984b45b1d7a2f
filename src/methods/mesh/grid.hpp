// The nodes of one level: an even grid, under a smooth map that all levels share.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "momenta/model.hpp"

namespace momenta::detail {

/// The control points of that map, a cubic B-spline, in rising order. Level 0 has a cell between
/// each two, and each further level halves the cells.
using Knots = std::vector<double>;

struct MeshGrid {
  std::vector<double> nodes, edges;
  std::vector<double> widths;          ///< The weights of the midpoint rule: the map's slope.
  std::vector<double> cosines, sines;  ///< Of a circle's nodes.

  /// If there is an `atom`, the grid is shifted smoothly so that it is a node, unless it lies in a
  /// cell at an end.
  MeshGrid(const Knots& knots, int level, bool is_circle, std::optional<double> atom);

  int size() const { return static_cast<int>(nodes.size()); }
  bool is_circle() const { return !cosines.empty(); }
  double gap(int cell) const { return edges[cell + 1] - edges[cell]; }

  /// The cell that holds x, or the nearer end.
  int cell_of(double x) const;
};

}  // namespace momenta::detail
