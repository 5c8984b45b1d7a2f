// Bounds on a formula over a stretch of time or of the state, by interval arithmetic on formulas.
//
// Samples of a function say nothing of a pulse between them, but its formula does. Each operation
// that is no polynomial has a scale in its argument: 1 for a sine, the distance from zero for a
// root, and none at all at a jump. Where every argument moves by less than its scale, the formula
// is as smooth as a polynomial of low degree, and a few samples tell all.
#pragma once

#include <array>
#include <optional>
#include <set>
#include <span>

#include "src/formula/graph.hpp"

namespace momenta::detail {

/// The values that the time takes, or the states.
struct Stretch {
  Symbol symbol;
  Expression low, high;
  std::vector<std::array<Expression, 2>> others{};   ///< Those of each state after the first,
  std::optional<std::array<Expression, 2>> times{};  ///< and of the time, if it moves with them.
};

/// A bound that is not finite is none.
struct Enclosure {
  Expression low, high;

  /// The most scales that any argument within the formula may span. It is infinite if the formula
  /// may jump, kink or meet a singularity.
  Expression scales{};

  Expression width() const { return high - low; }
  Expression distance_from(double point) const {
    return max(max(low - point, point - high), Expression(0));
  }
};

Enclosure enclose(const Expression& formula, const Stretch& stretch);

/// The most scales of any of them.
Expression scales_spanned(std::span<const Expression> formulas, const Stretch& stretch);

/// The ids of the branches on the state that are only there against overflow, as in softplus().
std::set<int> soft_switches(const Expression& formula);

}  // namespace momenta::detail
