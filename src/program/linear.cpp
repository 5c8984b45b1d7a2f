#include "src/program/linear.hpp"

#include <algorithm>

#include "kernels/predict/linear.hpp"
#include "src/model/state_laws.hpp"
#include "src/program/diffusion.hpp"

namespace momenta::detail {
namespace {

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
