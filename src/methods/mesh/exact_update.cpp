#include "src/methods/mesh/exact_update.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace momenta::detail {
namespace {

struct Sample {
  double x;
  std::array<double, 2> values;  ///< The program's.
};

/// In rising order. The search for a mesh sees to it that h turns at most once in a cell.
std::vector<double> roots_of(const MeshGrid& grid, HostProgram<>& sensor) {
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
  Sample last = at(grid.edges[0]);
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
  for (int i = 1; i <= grid.size(); ++i) {
    const Sample next = at(grid.edges[i]);
    if (changes(1, last, next)) go_on_to(bisected(1, last, next));
    go_on_to(next);
  }
  return roots;
}

}  // namespace

ExactUpdate::ExactUpdate(const MeshGrid& grid, HostProgram<>& sensor) : grid_(grid) {
  for (const double x : roots_of(grid, sensor)) {
    const double weight = 1 / std::abs(sensor.at(x).output(1));
    if (is_finite(weight)) place_bump(roots_.emplace_back(Root{x, weight}));
  }
}

void ExactUpdate::place_bump(Root& root) const {
  constexpr int kHalvings = 52;
  const int cell = grid_.cell_of(root.x);
  double low = cell - 2;
  double high = cell + 2;
  for (int step = 0; step < kHalvings; ++step) {
    const double place = std::midpoint(low, high);
    const double t = place - std::floor(place);
    const double s = 1 - t;
    root.bump = {s * s * s / 6, 2.0 / 3 - t * t * (1 - t / 2), 2.0 / 3 - s * s * (1 - s / 2),
                 t * t * t / 6};
    double excess = 0;
    for (int k = 0; k < kNodes; ++k) {
      root.nodes[k] = std::clamp(static_cast<int>(std::floor(place)) + k - 1, 0, grid_.size() - 1);
      excess += root.bump[k] * (grid_.nodes[root.nodes[k]] - root.x);
    }
    (excess < 0 ? low : high) = place;
  }
}

std::vector<Atom> ExactUpdate::atoms_of(std::span<const double> law) const {
  std::vector<double> all(grid_.size());
  for (const Root& root : roots_) {
    for (int k = 0; k < kNodes; ++k) all[root.nodes[k]] += root.weight * root.bump[k];
  }
  std::vector<Atom> atoms;
  double total = 0;
  for (const Root& root : roots_) {
    Atom& atom = atoms.emplace_back(Atom{root.x, 0});
    for (int k = 0; k < kNodes; ++k) {
      const int i = root.nodes[k];
      if (all[i] > 0) atom.mass += law[i] * (root.weight * root.bump[k] / all[i]);
    }
    total += atom.mass;
  }
  for (Atom& atom : atoms) atom.mass /= total;
  return atoms;
}

}  // namespace momenta::detail
