#include "src/program/ranges.hpp"

#include <algorithm>
#include <cmath>
#include <set>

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

bool has_branch(const Expression& f, std::set<int>& seen) {
  const Node& node = Graph::node(f);
  if (node.axes == 0 || !seen.insert(Graph::id(f)).second) return false;
  return is_step(node.op) || node.op == Op::kMax || node.op == Op::kAbs ||
         std::ranges::any_of(node.arguments,
                             [&](const Expression& part) { return has_branch(part, seen); });
}

}  // namespace

Walls walls_of(const Trace& trace) {
  constexpr double kLeastMargin = 1e-60;
  constexpr double kRounding = 2.3e-16;
  Walls walls;
  for (int i = 0; i < trace.info.states; ++i) {
    const Range& range = trace.info.ranges[i];
    if (range.is_circle) walls.circles |= 1U << i;
    for (const int side : {0, 1}) {
      const double bound = side == 0 ? range.lower : range.upper;
      if (!std::isfinite(bound)) continue;
      const double margin = std::max(kLeastMargin, kRounding * std::abs(bound));
      (side == 0 ? walls.lower : walls.upper)[i] = side == 0 ? bound + margin : bound - margin;
      if (!noise_vanishes(trace, i, bound)) walls.reflecting |= Walls::bit(i, side);
    }
  }
  return walls;
}

Expressions clamped(const Trace& trace, Expressions formulas) {
  if (!trace.has_ranges()) return formulas;
  const Walls walls = walls_of(trace);
  return substitute(formulas, [&](const Node& node, Expression x) {
    if (node.symbol != Symbol::kState) return x;
    if (const double low = walls.lower[node.index]; low > -kInfinity) x = max(x, Expression(low));
    if (const double high = walls.upper[node.index]; high < kInfinity) x = min(x, Expression(high));
    return x;
  });
}

bool is_rough(const Trace& trace) {
  std::set<int> seen;
  const auto any_branch = [&](const Expressions& formulas) {
    return std::ranges::any_of(formulas, [&](const Expression& f) { return has_branch(f, seen); });
  };
  return any_branch(trace.drift) || std::ranges::any_of(trace.dispersion, any_branch) ||
         walls_of(trace).reflecting != 0;
}

}  // namespace momenta::detail
