#include "src/program/sensor.hpp"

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

}  // namespace

bool lacks_derivatives(const Expression& log_density) {
  return any_part({&log_density, 1},
                  [](const Node& node) { return node.op == Op::kIncompleteBeta; });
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

}  // namespace momenta::detail
