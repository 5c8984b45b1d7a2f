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

/// A point of a law.
struct Atom {
  double x, mass;
};

enum class Space { kLine, kCircle, kWholeNumbers };

struct MeshGrid {
  std::vector<double> nodes, edges;
  std::vector<double> widths;          ///< The weights of the midpoint rule: the map's slope.
  std::vector<double> cosines, sines;  ///< Of a circle's nodes.
  bool is_whole =
      false;  ///< Whether the nodes are rounded. A cell of width 1 is then its node alone.

  /// If there is an `atom`, the grid is shifted smoothly so that it is a node, unless it lies in a
  /// cell at an end.
  MeshGrid(const Knots& knots, int level, Space space, std::optional<double> atom);

  int size() const { return static_cast<int>(nodes.size()); }
  bool is_circle() const { return !cosines.empty(); }
  double gap(int cell) const { return edges[cell + 1] - edges[cell]; }

  /// The cell that holds x, or the nearer end.
  int cell_of(double x) const;

 private:
  void lay_evenly(const Knots& knots, int level, bool is_circle, std::optional<double> atom);
  void round_nodes(std::optional<double> atom);
};

}  // namespace momenta::detail
