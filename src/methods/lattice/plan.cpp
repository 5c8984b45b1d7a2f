#include "src/methods/lattice/plan.hpp"

#include "src/formula/calculus.hpp"
#include "src/model/state_laws.hpp"
#include "src/program/ranges.hpp"

namespace momenta::detail::lattice {
namespace {

bool is_random(const Expression& formula) {
  const Node& node = Graph::node(formula);
  return node.uses(Symbol::kNormalVariate) || node.uses(Symbol::kUniformVariate);
}

const char* find_obstacle(const Trace& trace) {
  const ModelInfo& info = trace.info;
  const auto has_noise = [](const Expressions& row) {
    return !std::ranges::all_of(row, Graph::is_zero);
  };
  if (info.dynamics == Dynamics::kDiffusion
          ? std::ranges::any_of(trace.dispersion, has_noise)
          : trace.transition.sample.empty() ||
                std::ranges::any_of(trace.transition.sample, is_random))
    return "noise in its dynamics";
  const Expressions& start = trace.initial.sample;
  if (start.empty() || any_uses(start, Symbol::kUniformVariate) || has_counts(trace.initial))
    return "an initial law that is not normal or log-normal";
  if (!any_uses(start, Symbol::kNormalVariate)) return "nothing random in its initial law";
  const auto is_beyond = [](const Node& node) {
    return node.op == Op::kSymbol && node.symbol == Symbol::kNormalVariate &&
           node.index >= kMostVariates;
  };
  if (any_part(start, is_beyond)) return "more than 6 random states";
  if (trace.has_circles()) return "an angle";
  for (int i = 0; i < info.states; ++i) {
    const bool is_log_normal = any_block(trace.initial, [&](const StateBlock& block) {
      return block.form == LawForm::kLogNormal && block.axes[0] == i;
    });
    const bool is_cut =
        info.ranges[i].lower > (is_log_normal ? 0 : -kInfinity) || info.ranges[i].upper < kInfinity;
    if (is_cut && is_random(start[i])) return "an initial law that its range cuts";
  }
  if (!trace.exact_components.empty()) return "an observation with no noise";
  const auto is_edge = [](const Node& node) {
    return is_step(node.op) && node.uses(Symbol::kState);
  };
  // A built-in law's own comparisons guard its arguments. One with no moments may be a narrow box.
  const bool is_own = std::ranges::any_of(trace.observation_moments, [](const Expression& moment) {
    return std::isnan(Graph::scale(moment));
  });
  const bool is_censored = std::ranges::count(trace.kinds, ObservationLaw::Kind::kMixed) > 0;
  return is_own && !is_censored && any_part({&trace.log_density, 1}, is_edge)
             ? "a likelihood with a jump in it"
             : nullptr;
}

struct Verdict {
  const char* obstacle;
};

}  // namespace

const char* obstacle_to_lattice(const Trace& trace) {
  return derived(trace, {}, [&] { return Verdict{find_obstacle(trace)}; }).obstacle;
}

bool suits_lattice(const Trace& trace) {
  const LatticePlan& plan = lattice_plan(trace);
  return trace.info.states > 1 && (plan.variates() < trace.info.states || plan.moving.empty());
}

const LatticePlan& lattice_plan(const Trace& trace) {
  return derived(trace, {}, [&] {
    const bool diffuses = trace.info.dynamics == Dynamics::kDiffusion;
    LatticePlan plan{layout_of(trace), trace.info.dynamics, walls_of_each(trace)};
    Expressions motion;
    for (int i = 0; i < trace.info.states; ++i) {
      const Expression& own = diffuses ? trace.drift[i] : trace.transition.sample[i];
      if (diffuses ? Graph::is_zero(own)
                   : Graph::id(own) == Graph::id(trace.state[i]) && Graph::scale(own) == 1)
        continue;
      plan.moving.push_back(i);
      motion.push_back(own);
    }
    plan.reads_time = any_uses(motion, Symbol::kTime);
    plan.initial = compile(trace.initial.sample, plan.layout);
    plan.motion = compile(clamped(trace, motion), plan.layout);
    plan.after = compile(trace.after, plan.layout);
    plan.score = compile({trace.log_density}, plan.layout);
    return plan;
  });
}

}  // namespace momenta::detail::lattice
