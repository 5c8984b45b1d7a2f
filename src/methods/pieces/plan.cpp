#include "src/methods/pieces/plan.hpp"

#include <optional>

#include "src/program/diffusion.hpp"
#include "src/program/linear.hpp"
#include "src/program/prediction.hpp"
#include "src/program/ranges.hpp"
#include "src/program/sensor.hpp"

namespace momenta::detail {
namespace {

/// Whether the means of those pieces are affine in the state, and the rest does not depend on it.
bool keeps_shapes(const Expressions& pieces, int states) {
  for (int k = 0; k < std::ssize(pieces); ++k) {
    const int entry = k % piece_size(states);
    const bool is_mean = entry >= 1 && entry <= states;
    if (is_mean ? !is_affine(pieces[k], true) : Graph::node(pieces[k]).uses(Symbol::kState))
      return false;
  }
  return true;
}

PiecePlan compile_pieces(const Trace& trace) {
  constexpr int kDegree = 3;
  PiecePlan plan{};
  Layout& layout = plan.layout = layout_of(trace.info);
  std::optional<ExactStep> linear;
  if (has_exact_steps(trace)) linear = compile_exact_step(trace, layout);
  const StateLaw& stated = linear ? linear->transition : trace.transition;
  plan.walls = walls_of(trace);
  plan.dynamics = linear ? Dynamics::kTransition : trace.info.dynamics;
  plan.has_kinks = has_kinks(trace);
  plan.components =
      static_cast<int>(std::max(trace.initial.components.size(), stated.components.size()));
  plan.initial =
      compile(Conditional(trace, trace.initial, kDegree, "the initial law").pieces(), layout);
  if (plan.dynamics == Dynamics::kDiffusion) {
    const Expressions control = Diffusion(trace).step_control(kPieceExpansionOrder);
    plan.transition =
        compile(Conditional(trace, Prediction::kCumulant, kPieceExpansionOrder).pieces(), layout);
    plan.is_skewed = std::ranges::any_of(trace.dispersion, [](const Expressions& row) {
      return std::ranges::any_of(row, [](const Expression& f) { return !is_constant(f); });
    });
    plan.step_control = compile(control, layout);
    plan.stiffness = compile({control[0]}, layout);
  } else {
    const Expressions next = Conditional(trace, stated, kDegree, "the transition").pieces();
    plan.transition = compile(next, layout);
    plan.is_affine =
        !trace.has_ranges() && !trace.has_circles() && keeps_shapes(next, layout.states);
  }
  if (linear) plan.linear = linear->rates;
  if (!trace.after.empty()) {
    const Expressions next =
        Conditional(trace, {{{.blocks = {point_block(trace.after)}}}, {}}, kDegree, "an `after`")
            .pieces();
    plan.after = compile(next, layout);
    plan.is_affine = plan.is_affine && keeps_shapes(next, layout.states);
  }
  plan.sensors = compile(linear_sensors(trace), layout);
  if (std::ssize(trace.linear_components) < layout.observations)
    plan.log_density = compile({trace.other_log_density}, layout);
  plan.has_gaussian_sensor = is_linear_gaussian_sensor(trace);
  plan.exponents = compile(spike_exponents(trace), layout);
  return plan;
}

}  // namespace

const PiecePlan& piece_plan(const Trace& trace) {
  return derived(trace, {}, [&] { return compile_pieces(trace); });
}

}  // namespace momenta::detail
