#include "src/program/features.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "src/formula/calculus.hpp"
#include "src/program/sensor.hpp"

namespace momenta::detail {
namespace {

/// The only argument that has the state, or null.
const Expression* moving_argument(const Node& node) {
  const auto first = std::ranges::find_if(node.arguments, uses_state);
  const auto is_other = [&](const Expression& e) {
    return uses_state(e) && Graph::id(e) != Graph::id(*first);
  };
  return first == node.arguments.end() || std::ranges::any_of(node.arguments, is_other) ? nullptr
                                                                                        : &*first;
}

/// Whether it is affine in the state, or in the logarithm of something that is.
bool is_exponent(const Expression& f) {
  if (is_affine(f, true)) return true;
  const Node& node = Graph::node(f);
  const Expression* inner = moving_argument(node);
  if (inner == nullptr) return false;
  if (node.op == Op::kLog) return is_affine(*inner, true);
  const bool is_square = std::ranges::count(node.arguments, Graph::id(*inner), Graph::id) == 2;
  return (node.op == Op::kSum || node.op == Op::kProduct) && !is_square && is_exponent(*inner);
}

/// Whether it is a multiple of the exponential of that.
bool is_power(const Expression& f) {
  const Node& node = Graph::node(f);
  const Expression* inner = moving_argument(node);
  if (inner == nullptr) return false;
  if (node.op == Op::kExp) return is_exponent(*inner);
  if (node.op == Op::kSqrt) return is_affine(*inner, true);
  return node.op == Op::kProduct && is_power(*inner);
}

/// Whether some logarithm compares the state with the observation, as Student's law's does.
bool has_heavy_tail(const Expression& f, std::set<int>& seen) {
  const Node& node = Graph::node(f);
  if (!uses_state(f) || !node.uses(Symbol::kObserved) || !seen.insert(Graph::id(f)).second)
    return false;
  const bool is_logarithm = node.op == Op::kLog || node.op == Op::kLog1p;
  return is_logarithm || std::ranges::any_of(node.arguments, [&](const Expression& part) {
           return has_heavy_tail(part, seen);
         });
}

bool is_unknown(const Expression& moment) { return std::isnan(Graph::scale(moment)); }

bool has_kind(const Trace& trace, ObservationLaw::Kind kind) {
  return std::ranges::count(trace.kinds, kind) > 0;
}

/// Whether the means and variances say nothing of the likelihood's peaks and tails.
bool is_opaque(const Trace& trace) {
  return !spike_exponents(trace).empty() ||
         std::ranges::any_of(trace.observation_moments, is_unknown) ||
         has_kind(trace, ObservationLaw::Kind::kAngle) ||
         has_kind(trace, ObservationLaw::Kind::kMixed);
}

}  // namespace

Stretch cell_of(const Trace& trace) {
  return {Symbol::kState, trace.graph->symbol(Symbol::kOffset),
          trace.graph->symbol(Symbol::kWeight)};
}

Expressions sensor_signals(const Trace& trace) {
  if (is_opaque(trace) || !trace.joint_normals.empty()) return {trace.noisy_log_density};
  Expressions signals;
  for (std::size_t k = 0; k < trace.kinds.size(); ++k) {
    const Expression& mean = trace.observation_moments[2 * k];
    const Expression& variance = trace.observation_moments[2 * k + 1];
    const auto is_plain = [](const Expression& f) { return is_exponent(f) || is_power(f); };
    // A count's variance follows its mean. A normal law's, beside a mean that moves, makes a second
    // peak.
    const bool follows = trace.kinds[k] == ObservationLaw::Kind::kCount && uses_state(mean);
    const bool competes = trace.kinds[k] == ObservationLaw::Kind::kNormal && uses_state(mean);
    if (!is_plain(mean)) signals.push_back(mean);
    if (uses_state(variance) && !follows && (competes || !is_plain(variance)))
      signals.push_back(variance);
  }
  return signals;
}

LikelihoodShape likelihood_shape(const Trace& trace) {
  std::set<int> seen;
  const bool all_count =
      std::ranges::count(trace.kinds, ObservationLaw::Kind::kCount) == std::ssize(trace.kinds);
  const bool is_heavy =
      is_opaque(trace) || (!all_count && has_heavy_tail(trace.noisy_log_density, seen));
  return {!is_heavy && sensor_signals(trace).empty(), is_heavy};
}

Expressions components_of(const StateLaw& law) {
  Expressions all;
  for (const Component& component : law.components) {
    const Expressions& cumulants = component.blocks.front().cumulants;
    all.insert(all.end(), {component.weight, cumulants[0], cumulants.size() > 1 ? cumulants[1] : 0,
                           component.blocks.front().shape});
  }
  return all;
}

Expressions dynamics_of(const Trace& trace) {
  if (trace.info.dynamics != Dynamics::kDiffusion) return components_of(trace.transition);
  Expression variance;
  for (const Expression& entry : trace.dispersion[0]) variance += square(entry);
  return {trace.drift[0], variance};
}

}  // namespace momenta::detail
