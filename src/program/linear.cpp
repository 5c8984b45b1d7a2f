#include "src/program/linear.hpp"

#include <algorithm>
#include <set>

#include "kernels/predict/linear.hpp"
#include "src/model/state_laws.hpp"
#include "src/program/diffusion.hpp"

namespace momenta::detail {
namespace {

bool is_constant(const Expression& f) { return Graph::node(f).axes == 0; }

/// By the formula's build, since a derivative does not show a jump. `seen` have been found affine.
bool is_built_affine(const Expression& f, std::set<int>& seen) {
  if (is_constant(f) || !seen.insert(Graph::id(f)).second) return true;
  const Node& node = Graph::node(f);
  if (node.op == Op::kSymbol) return node.symbol == Symbol::kState;
  const bool keeps_lines =
      node.op == Op::kSum ||
      (node.op == Op::kProduct && std::ranges::any_of(node.arguments, is_constant)) ||
      (node.op == Op::kWhere && is_constant(node.arguments[0]));
  return keeps_lines && std::ranges::all_of(node.arguments, [&](const Expression& argument) {
           return is_built_affine(argument, seen);
         });
}

StateLaw exact_transition(const Trace& trace) {
  const int d = trace.info.states;
  const LinearSlots slots{d};
  const Expressions flow = trace.graph->symbols(Symbol::kLinear, slots.size());
  Expressions mean(d);
  ExpressionMatrix covariance(d, Expressions(d));
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j < d; ++j) {
      mean[i] += flow[slots.matrix(i, j)] * trace.state[j];
      covariance[i][j] = flow[slots.covariance(i, j)];
    }
    mean[i] += flow[slots.vector(i)];
  }
  Variates variates(*trace.graph);
  StateLaw law{{{.blocks = {gaussian_block(mean, covariance)}}},
               draw_joint_normal(Expressions(d), mean, covariance, variates)};
  each_formula(law, [](Expression& formula) { formula = simplified(formula); });
  return law;
}

}  // namespace

bool is_affine(const Expression& f) {
  std::set<int> seen;
  return is_built_affine(f, seen);
}

std::optional<LinearDiffusion> as_linear(const Trace& trace) {
  if (trace.has_ranges()) return {};
  if (trace.info.dynamics != Dynamics::kDiffusion) return {};
  const int d = trace.info.states;
  for (int i = 0; i < d; ++i) {
    if (!is_affine(trace.drift[i]) || !std::ranges::all_of(trace.dispersion[i], is_constant))
      return {};
  }
  const LinearSlots slots{d};
  const Diffusion diffusion(trace);
  Calculus calculus;
  Expressions coefficients(slots.size());
  for (int i = 0; i < d; ++i) {
    coefficients[slots.vector(i)] =
        substitute(trace.drift[i], [](const Node&, const Expression&) { return Expression(); });
    for (int j = 0; j < d; ++j) {
      coefficients[slots.matrix(i, j)] = calculus.resolve(derivative(trace.drift[i], j));
      coefficients[slots.covariance(i, j)] = diffusion.diffusion()[i][j];
    }
  }
  const auto vanishes = [&](int i, int j) {
    return Graph::is_zero(coefficients[slots.matrix(i, j)]);
  };
  bool is_polynomial = true;
  for (int k = 0; k < d * d * d; ++k)
    is_polynomial =
        is_polynomial && (vanishes(k / (d * d), k / d % d) || vanishes(k / d % d, k % d));
  return LinearDiffusion{coefficients, exact_transition(trace), is_polynomial};
}

}  // namespace momenta::detail
