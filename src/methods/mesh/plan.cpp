#include "src/methods/mesh/plan.hpp"

#include <algorithm>

#include "src/formula/calculus.hpp"
#include "src/program/ranges.hpp"

namespace momenta::detail {
namespace {

bool any_reads(const Expressions& formulas, Symbol symbol) {
  return std::ranges::any_of(formulas,
                             [&](const Expression& f) { return Graph::node(f).uses(symbol); });
}

/// Whether some row's law would have mass at a point, which no mesh resolves.
bool keeps_atoms(const Trace& trace) {
  const Expressions initial = components_of(trace.initial);
  const Expressions motion = dynamics_of(trace);
  bool starts_on_atom = false;
  for (std::size_t at = 0; at < initial.size(); at += 3)
    starts_on_atom = starts_on_atom || Graph::is_zero(initial[at + 2]);
  if (starts_on_atom && initial.size() > 3) return true;
  if (trace.info.dynamics == Dynamics::kDiffusion)
    return starts_on_atom && Graph::is_zero(motion[1]);
  for (std::size_t at = 0; at < motion.size(); at += 3) {
    if (Graph::is_zero(motion[at + 2]) && (starts_on_atom || !uses_state(motion[at + 1])))
      return true;
  }
  return false;
}

struct Gaps {
  Expression widest, unit;
};

/// A birth-death chain has the right variance only where diffusion beats drift over a gap.
Gaps gaps_of_diffusion(const Expression& drift, const Expression& variance) {
  return {variance / abs(drift), sqrt(variance)};
}

/// The kernels of neighbouring nodes must overlap, unless they move so little that they are such a
/// chain.
Gaps gaps_of_transition(const Trace& trace, const Expressions& components) {
  Gaps gaps{kInfinity, kInfinity};
  for (std::size_t at = 0; at < components.size(); at += 3) {
    const Expression& mean = components[at + 1];
    const Expression& variance = components[at + 2];
    const Expression slope = abs(Calculus().resolve(derivative(mean, 0)));
    const Expression shift = abs(mean - trace.state[0]);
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

MeshPlan compile_mesh(const Trace& trace) {
  MeshPlan plan;
  Layout& layout = plan.layout = layout_of(trace.info);
  plan.dynamics = trace.info.dynamics;
  plan.range = trace.info.ranges[0];
  plan.walls = walls_of(trace);
  plan.sensor = likelihood_shape(trace);
  Expressions motion = dynamics_of(trace);
  plan.reads_time = any_reads(motion, Symbol::kTime);
  const auto rate =
      plan.dynamics == Dynamics::kDiffusion ? linear_rate(trace, motion) : std::nullopt;
  if (rate) {
    plan.dynamics = Dynamics::kTransition;
    plan.is_integrated = plan.reads_time;
    const auto at_zero = [](const Node&, const Expression&) { return Expression(0); };
    motion = plan.is_integrated
                 ? Expressions{*rate, substitute(motion[0], at_zero), motion[1]}
                 : Expressions{1, trace.state[0] + motion[0] * growth(*rate, trace.interval),
                               motion[1] * growth(2 * *rate, trace.interval)};
  }
  plan.reads_inputs = any_reads(motion, Symbol::kInput);
  plan.has_after = !trace.after.empty();
  plan.after_varies =
      any_reads(trace.after, Symbol::kTime) || any_reads(trace.after, Symbol::kInput);

  const Stretch cell = cell_of(trace);
  const bool diffuses = plan.dynamics == Dynamics::kDiffusion;
  const Gaps gaps = diffuses             ? gaps_of_diffusion(motion[0], motion[1])
                    : plan.is_integrated ? Gaps{kInfinity, sqrt(motion[2] * trace.interval)}
                                         : gaps_of_transition(trace, motion);
  Expressions moving = motion;
  moving.insert(moving.end(), trace.after.begin(), trace.after.end());
  plan.initial = compile(components_of(trace.initial), layout);
  plan.motion = compile(motion, layout);
  plan.after = compile(trace.after, layout);
  plan.score = compile({trace.log_density}, layout);
  plan.emphasis = compile({emphasis_of(trace)}, layout);
  plan.needs = compile({gaps.widest, scales_spanned(moving, cell)}, layout);
  plan.unit = compile({gaps.unit}, layout);
  if (!plan.sensor.is_plain) {
    const Enclosure score = enclose(trace.log_density, cell);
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

const char* find_obstacle(const Trace& trace) {
  if (trace.is_given_by_moments) return "a law that is given by its moments or cumulants";
  for (std::size_t k = 0; k < trace.kinds.size(); ++k) {
    if (Graph::is_zero(trace.observation_moments[2 * k + 1])) return "an observation with no noise";
  }
  if (any_reads(trace.after, Symbol::kObserved)) return "an `after` that reads an observation";
  return keeps_atoms(trace) ? "a state that may lie exactly on a point" : nullptr;
}

}  // namespace

const char* obstacle_to_mesh(const Trace& trace) {
  return derived(trace, {}, [&] { return MeshObstacle{find_obstacle(trace)}; }).clause;
}

const MeshPlan& mesh_plan(const Trace& trace) {
  return derived(trace, {}, [&] { return compile_mesh(trace); });
}

}  // namespace momenta::detail
