// An exact observation y = h(x). It leaves the state at the roots r of h(x) - y, with the masses
// p(r) / |h'(r)|, where p is the predicted density.
//
// On the mesh, each root is a bump of masses b with a fixed share of a gap for its deviation, and
// p(r) is the mean of p under the same bump. So the update is the linear map
//
//   E = Σ_r b_r (b_r / widths)ᵀ / |h'(r)|,
//
// whose error is of second order wherever a root lies in its cell, as Richardson's rule needs.
#pragma once

#include <numeric>

#include "src/methods/mesh/masses.hpp"

namespace momenta::detail {

template <class Real>
class Sighting {
 public:
  /// `sensor` has h - y and h' for its outputs, at this row.
  Sighting(const MeshGrid& grid, Masses<Real>& masses, HostProgram<>& sensor) : grid_(grid) {
    constexpr double kBumpWidth = 0.6;  // In gaps. Below a half, no masses have that variance.
    for (const double x : roots_of(sensor)) {
      const double weight = 1 / std::abs(sensor.at(x).output(1));
      if (!is_finite(weight)) continue;
      const Part bump{1, x, square(kBumpWidth * grid.width_at(x))};
      Root& root = roots_.emplace_back(Root{x, weight, masses.support(bump)});
      root.bump.resize(BandMatrix::padded(grid.size()));
      masses.each_pack(bump, root.band,
                       [&](int i, const Real& mass) { store_lanes(mass, &root.bump[i]); });
      root.band.end = std::min(root.band.end, grid.size());
    }
  }

  BandMatrix matrix() const {
    std::vector<BandMatrix::Band> rows(grid_.size(), {0, 0});
    rows[0].end = 1;  // With no root, it still has entries to point at.
    for (const Root& root : roots_) {
      for (int j = root.band.first; j < root.band.end; ++j)
        rows[j] = {rows[j].end == 0 ? root.band.first : rows[j].first,
                   std::max(rows[j].end, root.band.end)};
    }
    BandMatrix map = BandMatrix::with_rows(rows);
    for (const Root& root : roots_) {
      for (int j = root.band.first; j < root.band.end; ++j) {
        const double share = root.weight * root.bump[j] / grid_.widths[j];
        for (int i = root.band.first; i < root.band.end; ++i) {
          if (share * root.bump[i] > kLeastMass) map(i, j) += share * root.bump[i];
        }
      }
    }
    return map;
  }

  /// The law that such bumps stand for. Where two overlap, the density is the same at both roots.
  std::vector<Atom> atoms_of(std::span<const double> law) const {
    std::vector<double> all(grid_.size());
    for (const Root& root : roots_) {
      for (int i = root.band.first; i < root.band.end; ++i) all[i] += root.weight * root.bump[i];
    }
    std::vector<Atom> atoms;
    double total = 0;
    for (const Root& root : roots_) {
      Atom& atom = atoms.emplace_back(Atom{root.x, 0});
      for (int i = root.band.first; i < root.band.end; ++i)
        atom.mass += all[i] > 0 ? law[i] * (root.weight * root.bump[i] / all[i]) : 0;
      total += atom.mass;
    }
    for (Atom& atom : atoms) atom.mass /= total;
    return atoms;
  }

 private:
  struct Root {
    double x, weight;
    BandMatrix::Band band;
    std::vector<double> bump{};
  };

  struct Sample {
    double x;
    std::array<double, 2> values;  ///< The program's.
  };

  /// In rising order. The search for a mesh sees to it that h turns at most once in a cell.
  std::vector<double> roots_of(HostProgram<>& sensor) const {
    const auto at = [&](double x) { return Sample{x, {sensor.at(x).output(0), sensor.output(1)}}; };
    const auto changes = [](int k, const Sample& low, const Sample& high) {
      return (low.values[k] < 0 && high.values[k] > 0) || (low.values[k] > 0 && high.values[k] < 0);
    };
    const auto bisected = [&](int k, Sample low, Sample high) {
      constexpr int kHalvings = 100;  // Down to the last bit, unless the root is all but zero.
      for (int step = 0; step < kHalvings && high.values[k] != 0; ++step) {
        const Sample middle = at(std::midpoint(low.x, high.x));
        if (middle.x == low.x || middle.x == high.x) break;
        (changes(k, middle, high) ? low : high) = middle;
      }
      return high;
    };
    std::vector<double> roots;
    Sample last = at(grid_.edges[0]);
    if (last.values[0] == 0) roots.push_back(last.x);
    const auto go_on_to = [&](const Sample& next) {
      if (next.values[0] == 0 && next.x > last.x) roots.push_back(next.x);
      if (changes(0, last, next)) {
        const Sample found = bisected(0, last, next);
        const double size = std::abs(found.values[0]);  // At a pole, it has grown.
        if (size <= std::max(std::abs(last.values[0]), std::abs(next.values[0])) &&
            (found.values[1] > 0) == (next.values[0] > 0))
          roots.push_back(found.x);
      }
      last = next;
    };
    for (int i = 1; i <= grid_.size(); ++i) {
      const Sample next = at(grid_.edges[i]);
      if (changes(1, last, next)) go_on_to(bisected(1, last, next));
      go_on_to(next);
    }
    return roots;
  }

  const MeshGrid& grid_;
  std::vector<Root> roots_;
};

}  // namespace momenta::detail
