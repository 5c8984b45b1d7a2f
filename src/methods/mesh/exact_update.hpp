// An exact observation y = h(x). It leaves the state at the roots r of h(x) - y, with the masses
// p(r) / |h'(r)|, where p is the predicted density.
//
// On the mesh, each root is a bump of masses b on four nodes: the cubic B-spline whose mean it is.
// p(r) is the mean of p under the same bump, so the update is the linear map
//
//   E = Σ_r b_r (b_r / widths)ᵀ / |h'(r)|,
//
// A bump has the same variance wherever a root lies in its cell, so the error is of second order
// and smooth, as Richardson's rule needs.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "src/backends/band_matrix.hpp"
#include "src/methods/mesh/grid.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {

class ExactUpdate {
 public:
  /// `sensor` has h - y and h' for its outputs, at this row.
  ExactUpdate(const MeshGrid& grid, HostProgram<>& sensor);

  /// E. It is inline, since each executor numbers its own matrices.
  BandMatrix matrix() const {
    std::vector<BandMatrix::Band> rows(grid_.size(), {0, 0});
    rows[0].end = 1;  // With no root, it still has entries to point at.
    for (const Root& root : roots_) {
      for (const int j : root.nodes)
        rows[j] = {rows[j].end == 0 ? root.nodes.front() : rows[j].first, root.nodes.back() + 1};
    }
    BandMatrix map = BandMatrix::with_rows(rows);
    for (const Root& root : roots_) {
      for (int k = 0; k < kNodes * kNodes; ++k) {
        const int j = root.nodes[k / kNodes];
        map(root.nodes[k % kNodes], j) +=
            root.weight * root.bump[k % kNodes] * root.bump[k / kNodes] / grid_.widths[j];
      }
    }
    return map;
  }

  /// The law that such bumps stand for. Where two overlap, the density is the same at both roots.
  std::vector<Atom> atoms_of(std::span<const double> law) const;

 private:
  static constexpr int kNodes = 4;

  struct Root {
    double x, weight;
    std::array<int, kNodes> nodes{};  ///< An end may come several times.
    std::array<double, kNodes> bump{};
  };

  void place_bump(Root& root) const;

  const MeshGrid& grid_;
  std::vector<Root> roots_;
};

}  // namespace momenta::detail
