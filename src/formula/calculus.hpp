// Derivatives of formulas, by Taylor arithmetic.
//
// derivative() only marks a derivative, so that operators such as the generator can be nested
// freely. Calculus::resolve() then works the marks out from Taylor coefficients, each computed once
// and only if it is needed; those that are zero, such as a constant dispersion's, leave no trace.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <span>
#include <utility>

#include "src/formula/graph.hpp"

namespace momenta::detail {

/// By state `axis`, or by time for kTimeAxis.
inline Expression derivative(const Expression& f, int axis) {
  return Graph::make(Op::kDerivative, {f}, axis);
}

/// In the states and in time.
inline bool is_constant(const Expression& f) { return Graph::node(f).axes.none(); }

inline bool uses_state(const Expression& f) { return Graph::node(f).uses(Symbol::kState); }

inline bool any_uses(std::span<const Expression> formulas, Symbol kind) {
  return std::ranges::any_of(formulas,
                             [&](const Expression& f) { return Graph::node(f).uses(kind); });
}

/// Whether test(node) holds for any part of the formulas.
bool any_part(std::span<const Expression> formulas, const std::function<bool(const Node&)>& test);

/// In the states. Its coefficients may depend on time only if they `may_vary`.
bool is_affine(const Expression& f, bool may_vary = false);

class Calculus {
 public:
  /// The same function, with no marked derivative left in it. None may be inside a comparison.
  Expression resolve(const Expression& f) { return coefficient(f, {}); }

 private:
  /// The derivative of order n, divided by n!.
  Expression coefficient(const Expression& f, const Exponents& n);
  Expression unit_coefficient(const Expression& f, const Exponents& n);

  std::map<std::pair<int, Exponents>, Expression> known_;
};

/// The formulas, which have no marked derivative, with replace(node, symbol) in place of each
/// symbol that differs from node to node.
using Replacement = std::function<Expression(const Node&, const Expression&)>;
std::vector<Expression> substitute(std::vector<Expression> formulas, const Replacement& replace);

inline Expression substitute(const Expression& f, const Replacement& replace) {
  return substitute(std::vector{f}, replace)[0];
}

}  // namespace momenta::detail
