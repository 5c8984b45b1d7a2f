// Derivatives of formulas, by Taylor arithmetic.
//
// derivative() only marks a derivative, so that operators such as the generator can be nested
// freely. Calculus::resolve() then works the marks out from Taylor coefficients, each computed once
// and only if it is needed; those that are zero, such as a constant dispersion's, leave no trace.
#pragma once

#include <functional>
#include <map>
#include <utility>

#include "src/formula/graph.hpp"

namespace momenta::detail {

/// By state `axis`, or by time for kTimeAxis.
inline Expression derivative(const Expression& f, int axis) {
  return Graph::make(Op::kDerivative, {f}, axis);
}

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

/// f, which has no marked derivative, with replace(node, symbol) in place of each symbol that
/// differs from node to node.
Expression substitute(const Expression& f,
                      const std::function<Expression(const Node&, const Expression&)>& replace);

}  // namespace momenta::detail
