#include "src/program/linear.hpp"

#include <algorithm>

#include "kernels/linear/flow.hpp"
#include "src/model/state_laws.hpp"
#include "src/program/diffusion.hpp"

namespace momenta::detail {
namespace {

StateLaw exact_transition(const Trace& trace) {
  const int d = trace.info.states;
  const FlowSlots slots{d};
  const Expressions flow = trace.graph->symbols(Symbol::kLinear, slots.parts());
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

Expressions affine_parts(const Expression& affine, int states) {
  Calculus calculus;
  Expressions parts{substitute(affine, [](const Node&, const Expression&) { return 0; })};
  for (int j = 0; j < states; ++j) parts.push_back(calculus.resolve(derivative(affine, j)));
  return parts;
}

Expressions flow_formulas(const Expressions& affine, const std::vector<Expressions>& covariance) {
  const FlowSlots slots{static_cast<int>(affine.size())};
  Expressions formulas(slots.parts());
  for (int i = 0; i < slots.states; ++i) {
    const Expressions parts = affine_parts(affine[i], slots.states);
    formulas[slots.vector(i)] = parts[0];
    for (int j = 0; j < slots.states; ++j) {
      formulas[slots.matrix(i, j)] = parts[1 + j];
      if (!covariance.empty()) formulas[slots.covariance(i, j)] = covariance[i][j];
    }
  }
  return formulas;
}

bool has_exact_steps(const Trace& trace) {
  return trace.info.dynamics == Dynamics::kDiffusion && !trace.has_ranges() &&
         std::ranges::all_of(trace.drift, [](const Expression& a) { return is_affine(a); }) &&
         std::ranges::all_of(trace.dispersion, [](const Expressions& row) {
           return std::ranges::all_of(row, is_constant);
         });
}

bool has_polynomial_steps(const Trace& trace) {
  return std::ranges::all_of(trace.drift, [&](const Expression& a) {
    for (int k = 0; k < trace.info.states; ++k) {
      if (Graph::node(a).axes[k] && !is_constant(trace.drift[k])) return false;
    }
    return true;
  });
}

ExactStep compile_exact_step(const Trace& trace, Layout& layout) {
  const FlowSlots slots{layout.states};
  layout.slots.linear = take_slots(layout, kFlowsBeforeRates * slots.size());
  const int rates = take_slots(layout, slots.size());
  return {compile_uniform(flow_formulas(trace.drift, Diffusion(trace).diffusion()), rates, layout),
          exact_transition(trace)};
}

}  // namespace momenta::detail
