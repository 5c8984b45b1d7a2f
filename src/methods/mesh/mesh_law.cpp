#include "src/methods/mesh/mesh_law.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <utility>

#include "momenta/more_laws.hpp"

namespace momenta::detail {
namespace {

/// One with no width is a point.
struct MeshCell {
  double node, width, mass;
};

class MeshLaw final : public StoredLaw {
 public:
  /// In rising order; on a circle, within half a turn of `centre`, the circular mean.
  MeshLaw(int own_order, const Walls& own_walls, std::vector<MeshCell> cells, double centre)
      : cells_(std::move(cells)) {
    states = 1;
    order = own_order;
    walls = each_of(own_walls, 1);
    double first = 0;
    double second = 0;
    for (const MeshCell& cell : cells_) first += cell.mass * cell.node;
    mean = {walls[0].is_circle ? centre : first};
    for (const MeshCell& cell : cells_) second += cell.mass * square(cell.node - mean[0]);
    covariance = {second};
  }

  std::vector<double> moments(const std::vector<double>& centre,
                              const std::vector<double>& scale) const override {
    std::vector<double> sums(2 * order);
    for (const MeshCell& cell : cells_) {
      const double z =
          (cell.node - (centre.empty() ? 0 : centre[0])) / (scale.empty() ? 1 : scale[0]);
      double term = cell.mass;
      for (double& sum : sums) sum += std::exchange(term, term * z);
    }
    return sums;
  }

  Rule rule() const override { return rule_of(cells_); }

  std::vector<double> numbers() const override {
    std::vector<double> all{static_cast<double>(LawKind::kMesh)};
    for (const MeshCell& cell : cells_) all.insert(all.end(), {cell.node, cell.width, cell.mass});
    return all;
  }

  /// A bell on each part of a cell would widen the law, so as much variance is first taken out of
  /// each, by moving mass in from its neighbours.
  std::vector<Bell> along(const std::vector<double>& direction) const override {
    constexpr double kBellWidth = 0.75;  // In gaps: their sum then ripples by 3e-5.
    const std::vector<MeshCell> parts = divided(3);
    std::vector<Bell> bells;
    bells.reserve(parts.size());
    for (const MeshCell& part : parts)
      bells.push_back({part.mass, direction[0] * part.node,
                       std::abs(direction[0]) * kBellWidth * part.width * flag(parts.size() > 1)});
    for (std::size_t i = 1; i + 1 < parts.size(); ++i) {
      const double a = parts[i].node - parts[i - 1].node;
      const double b = parts[i + 1].node - parts[i].node;
      const double flow = parts[i].mass * square(kBellWidth * parts[i].width) / (a + b);
      bells[i - 1].weight -= flow / a;
      bells[i + 1].weight -= flow / b;
      bells[i].weight += flow / a + flow / b;
    }
    std::erase_if(bells, [](const Bell& bell) { return !(bell.weight > 0); });
    double total = 0;
    for (const Bell& bell : bells) total += bell.weight;
    for (Bell& bell : bells) bell.weight /= total;
    return bells;
  }

  Rule scatter() const override {
    constexpr int kPoints = 2048;
    return rule_of(divided(std::max(3, kPoints / static_cast<int>(cells_.size()))));
  }

 private:
  Rule rule_of(const std::vector<MeshCell>& cells) const {
    Rule all{Status::kOk, order, {}, {}};
    for (const MeshCell& cell : cells) {
      all.nodes.push_back(cell.node);
      all.weights.push_back(cell.mass);
    }
    return all;
  }

  /// Each cell in so many parts. The node and the logarithm of the mass follow the parabola through
  /// the cell's neighbours, which is exact for a normal law on an even grid.
  std::vector<MeshCell> divided(int count) const {
    constexpr double kSteepest = 12;  // Of the logarithm, in a cell: beyond it lies a cliff.
    const int size = static_cast<int>(cells_.size());
    if (size == 1) return cells_;
    std::vector<MeshCell> parts;
    parts.reserve(size * count);
    double total = 0;
    for (int i = 0; i < size; ++i) {
      const MeshCell& own = cells_[i];
      if (own.width == 0) {
        total += parts.emplace_back(MeshCell{own.node, 0, count * own.mass}).mass;
        continue;
      }
      const auto rise = [&](int j) {
        return std::clamp(std::log(cells_[j].mass / own.mass), -kSteepest, kSteepest);
      };
      const bool is_inner = i > 0 && i + 1 < size;
      const double before = is_inner ? rise(i - 1) : 0;
      const double after = is_inner ? rise(i + 1) : 0;
      const double growth = is_inner ? (cells_[i + 1].width - cells_[i - 1].width) / 2 : 0;
      for (int k = 0; k < count && own.mass > 0; ++k) {
        const double u = (k + 0.5) / count - 0.5;
        const double mass = own.mass * std::exp(0.5 * u * (after - before + u * (after + before)));
        parts.push_back({own.node + u * (own.width + 0.5 * u * growth),
                         (own.width + u * growth) / count, mass});
        total += mass;
      }
    }
    for (MeshCell& part : parts) part.mass /= total;
    return parts;
  }

  std::vector<MeshCell> cells_;
};

Distribution law_of(int order, const Walls& walls, std::vector<MeshCell> cells) {
  // A heavy function of the state, such as exp(2x), draws on a tail far below the last digit.
  constexpr double kNegligible = 1e-40;
  double centre = 0;
  if (walls.is_circle(0)) {
    std::complex<double> sum;
    for (const MeshCell& cell : cells) sum += std::polar(cell.mass, cell.node);
    centre = std::arg(sum);
    for (MeshCell& cell : cells) cell.node = centre + wrapped(cell.node - centre);
    std::ranges::sort(cells, {}, &MeshCell::node);
  }
  const auto counts = [](const MeshCell& cell) { return cell.mass > kNegligible; };
  cells.erase(std::find_if(cells.rbegin(), cells.rend(), counts).base(), cells.end());
  cells.erase(cells.begin(), std::ranges::find_if(cells, counts));
  if (cells.empty()) return {};
  cells.shrink_to_fit();
  return Distribution(std::make_shared<MeshLaw>(order, walls, std::move(cells), centre));
}

}  // namespace

Distribution stored_mesh(int order, const Walls& walls, const MeshGrid& grid,
                         std::span<const double> masses) {
  if (std::isnan(masses[0])) return {};
  std::vector<MeshCell> cells(grid.size());
  for (int i = 0; i < grid.size(); ++i)
    cells[i] = {grid.nodes[i], grid.is_whole && grid.widths[i] <= 1 ? 0 : grid.widths[i],
                masses[i]};
  return law_of(order, walls, std::move(cells));
}

Distribution stored_atoms(int order, const Walls& walls, std::span<const Atom> atoms) {
  std::vector<MeshCell> cells;
  cells.reserve(atoms.size());
  for (const Atom& atom : atoms) cells.push_back({atom.x, 0, atom.mass});
  return law_of(order, walls, std::move(cells));
}

Distribution restore_mesh(int order, const Walls& walls, std::span<const double> stored) {
  std::vector<MeshCell> cells;
  for (std::size_t at = 0; at + 2 < stored.size(); at += 3) {
    const MeshCell cell{stored[at], stored[at + 1], stored[at + 2]};
    if (!is_finite(cell.node + cell.width + cell.mass) || cell.width < 0 || cell.mass < 0 ||
        (at > 0 && cell.node <= cells.back().node))
      return {};
    cells.push_back(cell);
  }
  return law_of(order, walls, std::move(cells));
}

}  // namespace momenta::detail
