#include "src/methods/mesh/support.hpp"

#include <algorithm>
#include <cmath>

#include "src/formula/calculus.hpp"

namespace momenta::detail {
namespace {

bool is_point(const StateBlock& block) {
  return block.cumulants.size() == 1 || Graph::is_zero(block.cumulants[1]);
}

/// Whether it is a whole number wherever the state is.
bool is_whole(const Expression& f) {
  if (Graph::scale(f) != std::floor(Graph::scale(f))) return false;
  const Node& node = Graph::node(f);
  if (Graph::is_number(f) || is_step(node.op)) return true;
  if (node.op == Op::kSymbol) return node.symbol == Symbol::kState;
  const bool chooses = node.op == Op::kWhere;
  return (chooses || node.op == Op::kSum || node.op == Op::kProduct || node.op == Op::kMax ||
          node.op == Op::kAbs) &&
         std::all_of(node.arguments.begin() + (chooses ? 1 : 0), node.arguments.end(), is_whole);
}

/// Of the initial law and the transition.
bool every_block(const Trace& trace, const auto& test) {
  return trace.info.dynamics != Dynamics::kDiffusion &&
         !any_block(trace.initial, std::not_fn(test)) &&
         !any_block(trace.transition, std::not_fn(test));
}

/// Whether some row's law would have mass at a point that is no node.
bool keeps_atoms(const Trace& trace) {
  // Pieces do better with a mixture that has points, if they take the model.
  if (has_atoms(trace.initial) && trace.initial.components.size() > 1 && !trace.is_shaped &&
      !trace.has_curved_exact_sensor())
    return true;
  const bool has_any = has_atoms(trace.initial) || !trace.exact_components.empty();
  if (trace.info.dynamics == Dynamics::kDiffusion)
    return has_any && Graph::is_zero(dynamics_of(trace)[1]);
  return any_block(trace.transition, [&](const StateBlock& block) {
    return is_point(block) && (has_any || !uses_state(block.cumulants[0]));
  });
}

const char* obstacle_in_exact_sensors(const Trace& trace) {
  if (trace.exact_components.empty()) return nullptr;
  if (trace.exact_components.size() > 1) return "several observations with no noise";
  if (space_of(trace) != Space::kLine) return "an angle or a count that is observed with no noise";
  const Expression& seen = trace.observation_moments[2 * trace.exact_components[0]];
  const bool has_plateaus = any_part({&seen, 1}, [](const Node& node) {
    return node.uses(Symbol::kState) && (is_step(node.op) || node.op == Op::kMax);
  });
  return has_plateaus || !uses_state(seen)
             ? "an observation with no noise whose formula jumps or may be flat"
             : nullptr;
}

}  // namespace

std::vector<LawForm> forms_of(const StateLaw& law) {
  std::vector<LawForm> forms;
  forms.reserve(law.components.size());
  for (const Component& component : law.components) forms.push_back(component.blocks.front().form);
  return forms;
}

bool has_atoms(const StateLaw& law) {
  return any_block(law,
                   [](const StateBlock& block) { return is_point(block) || is_count(block.form); });
}

Space space_of(const Trace& trace) {
  if (trace.has_circles()) return Space::kCircle;
  const bool is_random = trace.is_shaped || trace.initial.components.size() > 1 ||
                         trace.transition.components.size() > 1;
  const bool stays_whole =
      std::ranges::all_of(trace.after, is_whole) && every_block(trace, [](const StateBlock& block) {
        return is_count(block.form) || (is_point(block) && is_whole(block.cumulants[0]));
      });
  // A point stops at a bound.
  const Range& range = trace.info.ranges[0];
  const auto is_fit = [&](double bound) {
    return std::isinf(bound) || (bound == std::floor(bound) && range.contains(bound));
  };
  return is_random && stays_whole &&
                 (trace.is_shaped || (is_fit(range.lower) && is_fit(range.upper)))
             ? Space::kWholeNumbers
             : Space::kLine;
}

Range range_of_cells(const Trace& trace) {
  Range range = trace.info.ranges[0];
  const auto is_signed = [](const StateBlock& block) {
    return block.form == LawForm::kNormal || block.form == LawForm::kStudentT;
  };
  const bool stays_positive =
      trace.after.empty() && every_block(trace, [&](const StateBlock& block) {
        const Expression& at = block.cumulants[0];
        return !is_signed(block) ||
               (is_point(block) && Graph::scale(at) >= 0 &&
                (Graph::is_number(at) || Graph::id(at) == Graph::id(trace.state[0])));
      });
  if (trace.is_shaped && stays_positive && !range.is_circle && range.upper > 0)
    range.lower = std::max(range.lower, 0.0);
  if (space_of(trace) != Space::kWholeNumbers) return range;
  const Range& stated = trace.info.ranges[0];
  const double low = std::ceil(range.lower);
  const double high = std::floor(range.upper);
  return {low + (stated.contains(low) ? -0.5 : 0.5), high + (stated.contains(high) ? 0.5 : -0.5)};
}

const char* find_obstacle(const Trace& trace) {
  if (trace.is_given_by_moments) return "a law that is given by its moments or cumulants";
  if (any_uses(trace.after, Symbol::kObserved)) return "an `after` that reads an observation";
  if (trace.is_shaped && trace.has_circles()) return "an angle whose law is not normal";
  if (const char* clause = obstacle_in_exact_sensors(trace)) return clause;
  if (space_of(trace) == Space::kWholeNumbers) return nullptr;
  if (has_counts(trace.transition))
    return "a state that is a count after a step, but may start at or be set to other values; a "
           "formula within floor() is whole";
  return keeps_atoms(trace) ? "a state that may lie exactly on a point" : nullptr;
}

}  // namespace momenta::detail
