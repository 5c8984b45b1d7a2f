#include "src/program/normal_steps.hpp"

#include "kernels/scalar/small.hpp"
#include "src/program/diffusion.hpp"

namespace momenta::detail {

Expressions NormalStep::formulas() const {
  Expressions all{weight};
  for (const Expressions* part : {&mean, &covariance, &shapes})
    all.insert(all.end(), part->begin(), part->end());
  return all;
}

std::vector<NormalStep> steps_of(const StateLaw& law, int states) {
  std::vector<NormalStep> all;
  for (const Component& component : law.components) {
    NormalStep step{component.weight, Expressions(states), Expressions(triangle(states))};
    for (const StateBlock& block : component.blocks) {
      const Series series = Series::from_derivatives(block.axes, 1, block.cumulants);
      step.shapes.push_back(block.shape);
      for (const int i : block.axes) {
        step.mean[i] = series[Exponents::unit(i)];
        for (const int j : block.axes) {
          if (j <= i)
            step.covariance[triangle(i, j)] =
                (i == j ? 2 : 1) * series[Exponents::unit(i) + Exponents::unit(j)];
        }
      }
    }
    all.push_back(std::move(step));
  }
  return all;
}

std::vector<NormalStep> dynamic_steps(const Trace& trace) {
  const int states = trace.info.states;
  if (trace.info.dynamics != Dynamics::kDiffusion) return steps_of(trace.transition, states);
  const ExpressionMatrix noise = Diffusion(trace).diffusion();
  NormalStep step{1, trace.drift, {}};
  for (int i = 0; i < states; ++i)
    step.covariance.insert(step.covariance.end(), noise[i].begin(), noise[i].begin() + i + 1);
  return {step};
}

}  // namespace momenta::detail
