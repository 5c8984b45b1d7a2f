#include "src/program/sensor.hpp"

#include <map>
#include <set>

#include "src/program/linear.hpp"

namespace momenta::detail {
namespace {

void find_exponents(const Expression& f, std::set<int>& seen, Expressions& found) {
  const Node& node = Graph::node(f);
  if (!node.uses(Symbol::kState) || !node.uses(Symbol::kObserved) ||
      !seen.insert(Graph::id(f)).second)
    return;
  if (node.op == Op::kExp && !is_affine(node.arguments[0])) found.push_back(node.arguments[0]);
  for (const Expression& argument : node.arguments) find_exponents(argument, seen, found);
}

/// As a polynomial in the state, up to 3, which stands for any other function too.
int degree_in_state(const Expression& f, std::map<int, int>& known) {
  constexpr int kOther = 3;
  const Node& node = Graph::node(f);
  if (!node.uses(Symbol::kState)) return 0;
  if (node.op == Op::kSymbol) return 1;
  if (const auto found = known.find(Graph::id(f)); found != known.end()) return found->second;
  const bool chooses =
      node.op == Op::kWhere && !Graph::node(node.arguments[0]).uses(Symbol::kState);
  int degree = node.op == Op::kSum || node.op == Op::kProduct || chooses ? 0 : kOther;
  for (const Expression& argument : node.arguments) {
    const int own = degree_in_state(argument, known);
    degree = node.op == Op::kProduct ? degree + own : std::max(degree, own);
  }
  return known[Graph::id(f)] = std::min(degree, kOther);
}

}  // namespace

Expressions spike_exponents(const Trace& trace) {
  std::set<int> seen;
  Expressions found;
  find_exponents(trace.log_density, seen, found);
  return found;
}

bool is_linear_gaussian_sensor(const Trace& trace) {
  std::map<int, int> known;
  return degree_in_state(trace.log_density, known) <= 2;
}

}  // namespace momenta::detail
