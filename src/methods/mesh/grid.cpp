#include "src/methods/mesh/grid.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "momenta/more_laws.hpp"

namespace momenta::detail {
namespace {

struct OnMap {
  double x, slope;
};

/// The spline at u, from 0 to the number of cells. Its ends are reflected, so it passes through the
/// first knot and the last.
OnMap on_map(const Knots& knots, double u) {
  const int cells = static_cast<int>(knots.size()) - 1;
  const int i = std::clamp(static_cast<int>(u), 0, cells - 1);
  const double t = u - i;
  const auto gap = [&](int k) {
    k = std::clamp(k, 0, cells - 1);
    return knots[k + 1] - knots[k];
  };
  const double before = gap(i - 1) - gap(i);
  const double after = gap(i + 1) - gap(i);
  const double rest = 1 - t;
  return {knots[i] + t * gap(i) + (after * t * t * t - before * rest * rest * rest) / 6,
          gap(i) + (after * t * t + before * rest * rest) / 2};
}

double place_on_map(const Knots& knots, double x) {
  constexpr int kHalvings = 60;  // Down to the last bit.
  double low = 0;
  double high = static_cast<double>(knots.size() - 1);
  for (int k = 0; k < kHalvings; ++k) {
    const double middle = 0.5 * (low + high);
    (on_map(knots, middle).x < x ? low : high) = middle;
  }
  return high;
}

}  // namespace

MeshGrid::MeshGrid(const Knots& knots, int level, Space space, std::optional<double> atom)
    : is_whole(space == Space::kWholeNumbers) {
  lay_evenly(knots, level, space == Space::kCircle, is_whole ? std::nullopt : atom);
  if (is_whole) round_nodes(atom);
}

/// A width is then the number of whole numbers that a node stands for, in the trapezoid rule.
void MeshGrid::round_nodes(std::optional<double> atom) {
  const double low = std::ceil(edges.front());
  const double high = std::max(low, std::floor(edges.back()));
  const int count = size();
  nodes.insert(nodes.end(), {low, high, atom.value_or(low)});
  constexpr int kFew = 64;  // So few that it is no saving to leave any out.
  for (int k = 0; low + k < high && high - low < std::max(kFew, 2 * count); ++k)
    nodes.push_back(low + k);
  for (double& node : nodes) node = std::clamp(std::round(node), low, high) + 0.0;  // Never -0.
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  edges.assign(1, low - 0.5);
  widths.clear();
  for (int i = 0; i < size(); ++i) {
    edges.push_back(i + 1 < size() ? 0.5 * (nodes[i] + nodes[i + 1]) : high + 0.5);
    widths.push_back(gap(i));
  }
}

void MeshGrid::lay_evenly(const Knots& knots, int level, bool is_circle,
                          std::optional<double> atom) {
  const auto span = static_cast<double>(knots.size() - 1);
  const int size = static_cast<int>(span) << level;
  const double step = span / size;
  const double angle = std::numbers::pi / span;

  // u becomes u + shift sin(angle u), or on a circle u + shift.
  double shift = 0;
  int on_atom = -1;
  if (atom) {
    const double u = place_on_map(knots, is_circle ? wrapped(*atom) : *atom);
    const int nearest = std::min(static_cast<int>(u / step), size - 1);
    const double middle = (nearest + 0.5) * step;
    if (is_circle || (nearest > 0 && nearest + 1 < size)) {
      shift = (u - middle) / (is_circle ? 1 : std::sin(angle * middle));
      on_atom = nearest;
    }
  }
  const auto at = [&](double u) {
    if (is_circle) return OnMap{knots[0] + (u + shift) * kTurn / span, kTurn / span};
    if (shift == 0) return on_map(knots, u);
    const OnMap point = on_map(knots, u + shift * std::sin(angle * u));
    return OnMap{point.x, point.slope * (1 + shift * angle * std::cos(angle * u))};
  };
  for (int i = 0; i < size; ++i) {
    const OnMap point = at((i + 0.5) * step);
    nodes.push_back(i != on_atom ? point.x : is_circle ? wrapped(*atom) : *atom);
    widths.push_back(point.slope * step);
    edges.push_back(i == 0 && !is_circle ? knots.front() : at(i * step).x);
    if (!is_circle) continue;
    cosines.push_back(std::cos(nodes[i]));
    sines.push_back(std::sin(nodes[i]));
  }
  edges.push_back(is_circle ? at(span).x : knots.back());
}

int MeshGrid::cell_of(double x) const {
  return static_cast<int>(std::upper_bound(edges.begin() + 1, edges.end() - 1, x) - edges.begin()) -
         1;
}

}  // namespace momenta::detail
