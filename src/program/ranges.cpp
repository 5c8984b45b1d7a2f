#include "src/program/ranges.hpp"

#include <algorithm>
#include <cmath>

#include "src/formula/calculus.hpp"

namespace momenta::detail {
namespace {

bool noise_vanishes(const Trace& trace, int state, double bound) {
  return std::ranges::all_of(trace.dispersion[state], [&](const Expression& entry) {
    return Graph::is_zero(substitute(entry, [&](const Node& node, const Expression& symbol) {
      return node.symbol == Symbol::kState && node.index == state ? bound : symbol;
    }));
  });
}

bool any_branch(const Expressions& formulas) {
  return any_part(formulas, [](const Node& node) {
    return node.axes.any() && (is_step(node.op) || node.op == Op::kMax || node.op == Op::kAbs);
  });
}

}  // namespace

std::vector<StateWalls> walls_of_each(const Trace& trace) {
  constexpr double kLeastMargin = 1e-60;  // Its inverse's fourth power is still finite.
  std::vector<StateWalls> all(trace.info.states);
  for (int i = 0; i < trace.info.states; ++i) {
    const Range& range = trace.info.ranges[i];
    all[i].is_circle = range.is_circle;
    for (const int side : {0, 1}) {
      const double bound = side == 0 ? range.lower : range.upper;
      if (!std::isfinite(bound)) continue;
      const double margin = std::max(kLeastMargin, kEpsilon * std::abs(bound));
      (side == 0 ? all[i].lower : all[i].upper) = side == 0 ? bound + margin : bound - margin;
      all[i].reflects[side] = !noise_vanishes(trace, i, bound);
    }
  }
  return all;
}

bool is_root_wall(const Trace& trace, const StateWalls& walls, int state, int side) {
  return std::isfinite(walls.at(side)) && !walls.reflects[side] &&
         any_part(trace.dispersion[state], [&](const Node& node) {
           return node.axes[state] && (node.op == Op::kSqrt || node.op == Op::kLog);
         });
}

Walls walls_of(const Trace& trace) { return walls_of(walls_of_each(trace)); }

Walls walls_of(std::span<const StateWalls> each) {
  Walls walls;
  for (int i = 0; const StateWalls& own : each) {
    walls.lower.at(i) = own.lower;
    walls.upper.at(i) = own.upper;
    if (own.is_circle) walls.circles |= 1U << i;
    for (const int side : {0, 1}) walls.reflecting |= own.reflects[side] ? Walls::bit(i, side) : 0;
    ++i;
  }
  return walls;
}

Expressions clamped(const Trace& trace, Expressions formulas) {
  if (!trace.has_ranges()) return formulas;
  const std::vector<StateWalls> walls = walls_of_each(trace);
  return substitute(formulas, [&](const Node& node, Expression x) {
    if (node.symbol != Symbol::kState) return x;
    if (const double low = walls[node.index].lower; low > -kInfinity) x = max(x, Expression(low));
    if (const double high = walls[node.index].upper; high < kInfinity) x = min(x, Expression(high));
    return x;
  });
}

bool has_kinks(const Trace& trace) {
  return any_branch(trace.drift) || std::ranges::any_of(trace.dispersion, any_branch) ||
         std::ranges::any_of(walls_of_each(trace), [](const StateWalls& walls) {
           return walls.reflects[0] || walls.reflects[1];
         });
}

}  // namespace momenta::detail
