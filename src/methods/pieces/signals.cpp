#include "src/methods/pieces/signals.hpp"

#include <algorithm>
#include <set>

#include "src/formula/calculus.hpp"

namespace momenta::detail::pieces {
namespace {

Expression signal_of(const Expression& given, std::map<int, Expression>& known) {
  const Expression f = Graph::unit(simplified(given));
  if (const auto found = known.find(Graph::id(f)); found != known.end()) return found->second;
  std::optional<Expression> common;
  for (const Expression& argument : Graph::node(f).arguments) {
    if (!uses_state(simplified(argument))) continue;
    const Expression own = signal_of(argument, known);
    common = !common || Graph::id(*common) == Graph::id(own) ? own : f;
    if (Graph::id(*common) == Graph::id(f)) break;
  }
  return known[Graph::id(f)] = common.value_or(f);
}

/// A log density as a linear function of some of its parts, the *atoms*. A part that is used twice,
/// as a rate's exponent is, stays whole.
class Atoms {
 public:
  explicit Atoms(const Expression& sum) : sum_(sum) {
    count_uses(sum);
    find(sum);
  }

  const Expressions& all() const { return atoms_; }

  /// The sum with value(atom) for each, and with or without what has no state.
  template <class Value>
  Expression with(Value value, bool has_constants) const {
    return with(sum_, value, has_constants);
  }

 private:
  void count_uses(const Expression& given) {
    const Expression f = simplified(given);
    if (uses_[Graph::id(f)]++ > 0) return;
    for (const Expression& argument : Graph::node(f).arguments) count_uses(argument);
  }

  bool is_atom(const Expression& f) const {
    return !is_linear(Graph::node(f)) || uses_.at(Graph::id(f)) > 1 || is_affine(f, true);
  }

  void find(const Expression& f) {
    if (!uses_state(f)) return;
    if (!is_atom(f)) {
      for (const Expression& argument : Graph::node(f).arguments) find(argument);
    } else if (std::ranges::count(atoms_, Graph::id(f), Graph::id) == 0) {
      atoms_.push_back(Graph::unit(f));
    }
  }

  template <class Value>
  Expression with(const Expression& f, Value value, bool has_constants) const {
    if (!uses_state(f)) return has_constants ? f : 0;
    if (is_atom(f)) return Graph::scale(f) * value(Graph::unit(f));
    const Node& node = Graph::node(f);
    Expressions arguments = node.arguments;
    for (std::size_t k = node.op == Op::kWhere ? 1 : 0; k < arguments.size(); ++k) {
      if (node.op != Op::kProduct || uses_state(arguments[k]))
        arguments[k] = with(arguments[k], value, has_constants);
    }
    return Graph::scale(f) * Graph::make(node.op, arguments);
  }

  Expression sum_;
  std::map<int, int> uses_;
  Expressions atoms_;
};

bool is_square(const Node& node) {
  return node.op == Op::kProduct && Graph::id(node.arguments[0]) == Graph::id(node.arguments[1]);
}

/// The root of an atom that is z², or z² / v for a variance v that has the state.
std::optional<Expression> root_of(const Expression& atom) {
  const Node& node = Graph::node(atom);
  if (is_square(node)) return node.arguments[0];
  for (std::size_t k = 0; k < 2 && node.op == Op::kProduct; ++k) {
    const Op other = Graph::node(node.arguments[1 - k]).op;
    if (is_square(Graph::node(node.arguments[k])) &&
        (other == Op::kReciprocal || other == Op::kExp))
      return Graph::node(node.arguments[k]).arguments[0] * sqrt(node.arguments[1 - k]);
  }
  return std::nullopt;
}

/// Whether its factor is negative wherever it is not 0, as that of a normal law's square is.
bool is_subtracted(const Expression& factor) {
  const Node& node = Graph::node(factor);
  if (Graph::is_zero(factor) || node.op != Op::kWhere) return Graph::scale(factor) <= 0;
  return is_subtracted(Graph::scale(factor) * node.arguments[1]) &&
         is_subtracted(Graph::scale(factor) * node.arguments[2]);
}

Continuity worst_branch(const Expression& formula, const std::set<int>& left_out) {
  Continuity worst = Continuity::kSmooth;
  rewritten(formula, [&](const Expression& f) -> std::optional<Expression> {
    const Op op = Graph::node(f).op;
    if (!uses_state(f) || Graph::angle_parts(f)) return f;
    if (left_out.contains(Graph::id(f))) return std::nullopt;
    if (op == Op::kMax || op == Op::kAbs) worst = std::max(worst, Continuity::kKinks);
    if (is_step(op) && op != Op::kEqual) worst = Continuity::kJumps;
    return std::nullopt;
  });
  return worst;
}

}  // namespace

Expressions rewritten(Expressions formulas, const Rewriting& rule) {
  std::map<int, Expression> done;
  const std::function<Expression(const Expression&)> visit = [&](const Expression& given) {
    if (Graph::node(given).axes.none()) return given;
    const Expression f = simplified(given);
    if (Graph::is_number(f)) return f;
    if (!done.contains(Graph::id(f))) {
      const Node& node = Graph::node(f);
      std::optional<Expression> made = rule(Graph::unit(f));
      if (!made && node.op != Op::kSymbol) {
        Expressions arguments = node.arguments;
        std::ranges::transform(arguments, arguments.begin(), visit);
        made = Graph::make(node.op, arguments);
      }
      done[Graph::id(f)] = made.value_or(Graph::unit(f));
    }
    return Graph::scale(f) * done[Graph::id(f)];
  };
  std::ranges::transform(formulas, formulas.begin(), visit);
  return formulas;
}

Expression replaced(const Expression& formula, const Expression& part, const Expression& value) {
  return rewritten(formula, [&](const Expression& f) -> std::optional<Expression> {
    if (!uses_state(f)) return f;
    return Graph::id(f) == Graph::id(part) ? std::optional(value) : std::nullopt;
  });
}

Expression signal_of(const Expression& formula) {
  std::map<int, Expression> known;
  return signal_of(formula, known);
}

Enclosure enclosure_over(const Trace& trace, const Expression& formula, const Expression& low,
                         const Expression& high) {
  const Expression alone = replaced(formula, signal_of(formula), trace.state[0]);
  Enclosure bounds = enclose(alone, {Symbol::kState, low, high});
  bounds.scales = scales_spanned({&alone, 1}, {Symbol::kState, low, high});
  return bounds;
}

bool switches(const Expression& formula) {
  return worst_branch(formula, {}) != Continuity::kSmooth;
}

Continuity continuity_of(const Expression& formula) {
  return worst_branch(formula, soft_switches(formula));
}

bool is_linear(const Node& node) {
  if (node.op == Op::kWhere) return !uses_state(node.arguments[0]);
  return node.op == Op::kSum ||
         (node.op == Op::kProduct && !std::ranges::all_of(node.arguments, uses_state));
}

StateWalls walls_of_signal(std::span<const StateWalls> walls, const Expression& signal) {
  const Node& node = Graph::node(signal);
  return node.op == Op::kSymbol ? walls[node.index] : StateWalls{};
}

LogTerms terms_of(const Trace& trace) {
  LogTerms all;
  for (const int k : trace.linear_components) {
    all.terms.push_back({.signal = trace.observation_moments[2 * k],
                         .present = trace.graph->symbol(Symbol::kPresent, k),
                         .seen = trace.graph->symbol(Symbol::kObserved, k),
                         .noise = trace.observation_moments[2 * k + 1],
                         .is_normal = true});
  }
  const Atoms atoms(trace.other_log_density);
  const auto factor_of = [&](const Expression& atom) {
    return atoms.with([&](const Expression& f) { return Graph::id(f) == Graph::id(atom) ? 1 : 0; },
                      false);
  };
  std::map<int, Expressions> by_signal;
  for (const Expression& atom : atoms.all()) by_signal[Graph::id(signal_of(atom))].push_back(atom);
  all.constant = atoms.with([](const Expression& /*atom*/) { return 0; }, true);
  for (const auto& entry : by_signal) {
    const Expressions& group = entry.second;
    const Expression signal = signal_of(group[0]);
    const bool is_alone = Graph::id(signal) == Graph::id(group[0]);
    const bool are_normal = std::ranges::all_of(group, [&](const Expression& atom) {
      return root_of(atom) && is_subtracted(factor_of(atom)) &&
             (is_alone || !switches(replaced(atom, signal, trace.state[0])));
    });
    if (!are_normal) {
      const Expression own = atoms.with(
          [&](const Expression& f) {
            return std::ranges::count(group, Graph::id(f), Graph::id) > 0 ? f : 0;
          },
          false);
      Expression size;
      for (const Expression& atom : group) size += abs(factor_of(atom));
      all.terms.push_back({signal, own, where(size == 0, 0, 1)});
      continue;
    }
    for (const Expression& atom : group) {  // c z² is a normal log density, but for its constant.
      const Expression noise = -0.5 / factor_of(atom);
      const Condition is_absent = factor_of(atom) == 0;
      all.terms.push_back({.signal = root_of(atom).value_or(0),
                           .present = (!is_absent).indicator,
                           .noise = noise,
                           .is_normal = true});
      all.constant += where(is_absent, 0, 0.5 * (log(noise) + kLogTwoPi));
    }
  }
  return all;
}

}  // namespace momenta::detail::pieces
