#include "src/program/sensor.hpp"

#include <map>
#include <set>

#include "src/formula/calculus.hpp"

namespace momenta::detail {
namespace {

void find_exponents(const Expression& f, std::set<int>& seen, Expressions& found) {
  const Node& node = Graph::node(f);
  if (!node.uses(Symbol::kState) || !node.uses(Symbol::kObserved) ||
      !seen.insert(Graph::id(f)).second)
    return;
  if (node.op == Op::kExp && !is_affine(node.arguments[0], true))
    found.push_back(node.arguments[0]);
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

bool lacks_derivatives(const Expression& log_density) {
  return any_part({&log_density, 1},
                  [](const Node& node) { return node.op == Op::kIncompleteBeta; });
}

Expressions linear_sensors(const Trace& trace) {
  Calculus calculus;
  Expressions outputs;
  for (const int k : trace.linear_components) {
    const Expression& mean = trace.observation_moments[2 * k];
    outputs.insert(outputs.end(), {trace.graph->symbol(Symbol::kPresent, k),
                                   trace.graph->symbol(Symbol::kObserved, k), mean,
                                   trace.observation_moments[2 * k + 1]});
    for (int i = 0; i < trace.info.states; ++i)
      outputs.push_back(calculus.resolve(derivative(mean, i)));
  }
  return outputs;
}

Expressions spike_exponents(const Trace& trace) {
  std::set<int> seen;
  Expressions found;
  find_exponents(trace.other_log_density, seen, found);
  return found;
}

bool is_linear_normal_observation(const Trace& trace) {
  std::size_t components = trace.linear_components.size();
  for (const auto& [first, covariance] : trace.joint_normals) {
    for (std::size_t k = 0; k < covariance.size(); ++k, ++components) {
      if (!is_affine(trace.observation_moments[2 * (first + k)], true) ||
          std::ranges::any_of(covariance[k], uses_state))
        return false;
    }
  }
  return components == trace.kinds.size();
}

bool is_linear_gaussian_sensor(const Trace& trace) {
  std::map<int, int> known;
  return degree_in_state(trace.other_log_density, known) <= 2;
}

}  // namespace momenta::detail
