// How formulas see the state: through which scalars, and how smoothly.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "kernels/law/walls.hpp"
#include "src/formula/enclosure.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail::pieces {

/// The formula, with rule(part) in place of each part for which that gives one. A part comes
/// without its numeric factor, and is given before its own parts.
using Rewriting = std::function<std::optional<Expression>(const Expression&)>;
Expressions rewritten(Expressions formulas, const Rewriting& rule);

inline Expression rewritten(const Expression& formula, const Rewriting& rule) {
  return rewritten(Expressions{formula}, rule)[0];
}

/// The formula with `value` in place of one of its parts.
Expression replaced(const Expression& formula, const Expression& part, const Expression& value);

/// The innermost part through which alone a formula sees the state. It may be the formula itself.
Expression signal_of(const Expression& formula);

/// Bounds on a formula while its signal goes from `low` to `high`.
Enclosure enclosure_over(const Trace& trace, const Expression& formula, const Expression& low,
                         const Expression& high);

/// Whether it has a branch on the state.
bool switches(const Expression& formula);

enum class Continuity { kSmooth, kKinks, kJumps };

/// What its branches may do to it as the state changes.
Continuity continuity_of(const Expression& formula);

/// Whether the node is a sum, or a multiple of its one argument that has the state, or a choice
/// that the state does not make.
bool is_linear(const Node& node);

/// Those of a signal that is a state, and none for any other.
StateWalls walls_of_signal(std::span<const StateWalls> walls, const Expression& signal);

/// A term of a log-likelihood.
struct LogTerm {
  Expression signal;
  Expression log_likelihood{};            ///< A function of the signal; or, for a normal term,
  Expression present{}, seen{}, noise{};  ///< the signal is seen with this variance.
  bool is_normal = false;
};

/// The log-likelihood of a row is the sum of the terms and of what has no state.
struct LogTerms {
  std::vector<LogTerm> terms;
  Expression constant;
};

LogTerms terms_of(const Trace& trace);

}  // namespace momenta::detail::pieces
