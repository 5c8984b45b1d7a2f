#include "src/methods/mesh/plan.hpp"

#include <algorithm>

#include "src/formula/calculus.hpp"
#include "src/methods/mesh/support.hpp"
#include "src/program/ranges.hpp"

namespace momenta::detail {
namespace {

struct GapFormulas {
  Expression widest, unit;
};

/// A birth-death chain has the right variance only where diffusion beats drift over a gap.
GapFormulas gaps_of_diffusion(const Expression& drift, const Expression& variance,
                              const Expression& interval) {
  return {variance / abs(drift), 0.5 * sqrt(variance * interval)};
}

/// The kernels of neighbouring nodes must overlap, unless they move so little that they are such a
/// chain.
GapFormulas gaps_of_transition(const Trace& trace, const Expressions& components,
                               std::span<const LawForm> forms) {
  constexpr double kOfStudent = 0.8;  // Of its scale: the poles of its density are that near.
  GapFormulas gaps{kInfinity, kInfinity};
  for (std::size_t k = 0; k < forms.size(); ++k) {
    const Expression* part = &components[k * kPartSize];
    const Expression& mean = part[kPartMean];
    const Expression& variance = part[kPartVariance];
    const Expression slope = abs(Calculus().resolve(derivative(mean, 0)));
    const Expression shift = abs(mean - trace.state[0]);
    if (forms[k] == LawForm::kStudentT) {
      const Expression core =
          sqrt(variance * min(part[kPartShape], Expression(1))) / max(slope, Expression(1));
      gaps = {min(gaps.widest, kOfStudent * core), min(gaps.unit, core)};
      continue;
    }
    if (Graph::is_zero(shift)) {
      if (!Graph::is_zero(variance)) gaps.unit = min(gaps.unit, sqrt(variance));
      continue;
    }
    const Expression overlap = Graph::is_zero(slope) ? kInfinity : sqrt(variance) / slope;
    gaps = {min(gaps.widest, max(kOverlap * overlap, variance / shift)),
            min(gaps.unit, min(sqrt(variance), overlap))};
  }
  return gaps;
}

/// The rate a of dx = (a x + b) dt + √v dW, if it has no bounds: its transition is then normal.
std::optional<Expression> linear_rate(const Trace& trace, const Expressions& diffusion) {
  if (trace.has_ranges() || !is_affine(diffusion[0], true) || uses_state(diffusion[1])) return {};
  const Expression rate = Calculus().resolve(derivative(diffusion[0], 0));
  return trace.has_circles() && !Graph::is_zero(rate) ? std::nullopt : std::optional(rate);
}

/// ln Σ E[y² | x]: a predicted variance may rest on a far tail of the state, as that of exp(x)
/// does.
Expression emphasis_of(const Trace& trace) {
  Expression sum;
  for (std::size_t at = 0; at < trace.observation_moments.size(); at += 2)
    sum += square(trace.observation_moments[at]) + trace.observation_moments[at + 1];
  return log(sum);
}

/// Fisher's information in a row, as far as the means and variances of the sensor tell it.
Expression information_of(const Trace& trace) {
  Expression sum;
  const bool lacks_slopes = any_part(trace.observation_moments, [](const Node& node) {
    return node.op == Op::kLogGamma || node.op == Op::kLogFactorialRest ||
           node.op == Op::kIncompleteBeta;
  });
  if (lacks_slopes || likelihood_shape(trace).is_heavy || !trace.exact_components.empty())
    return sum;
  for (std::size_t at = 0; at < trace.observation_moments.size(); at += 2) {
    const Expression slope = Calculus().resolve(derivative(trace.observation_moments[at], 0));
    sum += square(slope) / trace.observation_moments[at + 1];
  }
  return sum;
}

std::vector<ParameterUse> uses_of(const Trace& trace, Expressions moving) {
  const Expressions initial = components_of(trace.initial);
  moving.insert(moving.end(), initial.begin(), initial.end());
  for (const int k : trace.exact_components) moving.push_back(trace.observation_moments[2 * k]);
  std::vector<ParameterUse> uses;
  for (int index = 0; index < std::ssize(trace.info.parameters); ++index) {
    const auto is_read = [&](const Node& node) {
      return node.op == Op::kSymbol && node.symbol == Symbol::kParameter && node.index == index;
    };
    uses.push_back({any_part({&trace.noisy_log_density, 1}, is_read), any_part(moving, is_read),
                    has_atoms(trace.initial) && any_part(initial, is_read)});
  }
  return uses;
}

MeshPlan compile_mesh(const Trace& trace) {
  MeshPlan plan;
  Layout& layout = plan.layout = layout_of(trace);
  plan.dynamics = trace.info.dynamics;
  plan.space = space_of(trace);
  plan.range = range_of_cells(trace);
  plan.initial_forms = forms_of(trace.initial);
  plan.motion_forms = forms_of(trace.transition);
  plan.starts_on_atoms = plan.space != Space::kWholeNumbers && has_atoms(trace.initial);
  plan.walls = walls_of(trace);
  if (plan.space == Space::kWholeNumbers) {
    plan.walls.lower[0] = plan.range.lower + 0.5;
    plan.walls.upper[0] = plan.range.upper - 0.5;
  }
  plan.sensor = likelihood_shape(trace);
  Expressions motion = dynamics_of(trace);
  plan.reads_time = any_uses(motion, Symbol::kTime);
  const auto rate =
      plan.dynamics == Dynamics::kDiffusion ? linear_rate(trace, motion) : std::nullopt;
  if (rate) {
    plan.dynamics = Dynamics::kTransition;
    plan.is_integrated = plan.reads_time;
    plan.motion_forms = {LawForm::kNormal};
    const auto at_zero = [](const Node&, const Expression&) { return Expression(0); };
    motion = plan.is_integrated
                 ? Expressions{*rate, substitute(motion[0], at_zero), motion[1]}
                 : Expressions{1, trace.state[0] + motion[0] * growth(*rate, trace.interval),
                               motion[1] * growth(2 * *rate, trace.interval), 0};
  }
  plan.reads_inputs = any_uses(motion, Symbol::kInput);
  plan.has_after = !trace.after.empty();
  plan.after_varies = any_uses(trace.after, Symbol::kTime) || any_uses(trace.after, Symbol::kInput);

  const Stretch cell = cell_of(trace);
  const bool diffuses = plan.dynamics == Dynamics::kDiffusion;
  const GapFormulas gaps = diffuses ? gaps_of_diffusion(motion[0], motion[1], trace.interval)
                           : plan.is_integrated
                               ? GapFormulas{kInfinity, sqrt(motion[2] * trace.interval)}
                               : gaps_of_transition(trace, motion, plan.motion_forms);
  Expressions moving = motion;
  moving.insert(moving.end(), trace.after.begin(), trace.after.end());
  plan.initial = compile(components_of(trace.initial), layout);
  plan.motion = compile(motion, layout);
  plan.after = compile(trace.after, layout);
  plan.score = compile({trace.noisy_log_density}, layout);
  plan.emphasis = compile({emphasis_of(trace)}, layout);
  plan.needs = compile({gaps.widest, scales_spanned(moving, cell)}, layout);
  plan.unit = compile({min((diffuses ? kPeclet : 1) * gaps.widest,
                           kOverlap / sqrt(1 / square(gaps.unit) + information_of(trace)))},
                      layout);
  plan.uses = uses_of(trace, moving);
  for (const int k : trace.exact_components) {
    const Expression& seen = trace.observation_moments[2 * k];
    plan.exact_component = k;
    plan.exact = compile(
        {seen - trace.graph->symbol(Symbol::kObserved, k), Calculus().resolve(derivative(seen, 0))},
        layout);
    plan.exact_scales = compile({scales_spanned({&seen, 1}, cell)}, layout);
  }
  if (!plan.sensor.is_plain) {
    const Enclosure score = enclose(trace.noisy_log_density, cell);
    plan.bounds =
        compile({score.high, score.low, scales_spanned(sensor_signals(trace), cell)}, layout);
  }
  if ((diffuses || plan.is_integrated) && plan.reads_time) {
    const Expression middle = trace.graph->symbol(Symbol::kTime);
    const Stretch substep{Symbol::kTime, middle - 0.5 * trace.interval,
                          middle + 0.5 * trace.interval};
    plan.time_scales = compile({scales_spanned(motion, substep)}, layout);
  }
  return plan;
}

struct MeshObstacle {
  const char* clause;
};

}  // namespace

const char* obstacle_to_mesh(const Trace& trace) {
  return derived(trace, {}, [&] { return MeshObstacle{find_obstacle(trace)}; }).clause;
}

const MeshPlan& mesh_plan(const Trace& trace) {
  return derived(trace, {}, [&] { return compile_mesh(trace); });
}

}  // namespace momenta::detail
