#include "src/program/observation_plan.hpp"

#include "src/program/linear.hpp"
#include "src/program/ranges.hpp"
#include "src/program/sensor.hpp"

namespace momenta::detail {

const ObservationPlan& observation_plan(const Trace& trace) {
  return derived(trace, {}, [&] {
    ObservationPlan plan{layout_of(trace), {}, {}, is_linear_normal_observation(trace)};
    plan.moments = compile(clamped(trace, trace.observation_moments), plan.layout);
    plan.probabilities = compile(clamped(trace, trace.distribution), plan.layout);
    Expressions slopes;
    for (int k = 0; k < trace.info.observations && plan.is_linear_gaussian; ++k) {
      const Expressions parts = affine_parts(trace.observation_moments[2 * k], trace.info.states);
      slopes.insert(slopes.end(), parts.begin() + 1, parts.end());
    }
    plan.slopes = compile(slopes, plan.layout);
    return plan;
  });
}

}  // namespace momenta::detail
