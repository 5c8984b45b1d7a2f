#include "src/formula/calculus.hpp"

#include <algorithm>
#include <set>

#include <numbers>

#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// By the formula's build, since a derivative does not show a jump. `seen` have been found affine.
bool is_built_affine(const Expression& f, bool may_vary, std::set<int>& seen) {
  const auto is_coefficient = [&](const Expression& g) {
    return may_vary ? !Graph::node(g).uses(Symbol::kState) : is_constant(g);
  };
  if (is_coefficient(f) || !seen.insert(Graph::id(f)).second) return true;
  const Node& node = Graph::node(f);
  if (node.op == Op::kSymbol) return node.symbol == Symbol::kState;
  const bool keeps_lines =
      node.op == Op::kSum ||
      (node.op == Op::kProduct && std::ranges::any_of(node.arguments, is_coefficient)) ||
      (node.op == Op::kWhere && is_coefficient(node.arguments[0]));
  return keeps_lines && std::ranges::all_of(node.arguments, [&](const Expression& argument) {
           return is_built_affine(argument, may_vary, seen);
         });
}

}  // namespace

bool any_part(std::span<const Expression> formulas, const std::function<bool(const Node&)>& test) {
  std::set<int> seen;
  for (std::vector left(formulas.begin(), formulas.end()); !left.empty();) {
    const Expression f = left.back();
    left.pop_back();
    if (!seen.insert(Graph::id(f)).second) continue;
    const Node& node = Graph::node(f);
    if (test(node)) return true;
    left.insert(left.end(), node.arguments.begin(), node.arguments.end());
  }
  return false;
}

bool is_affine(const Expression& f, bool may_vary) {
  std::set<int> seen;
  return is_built_affine(f, may_vary, seen);
}

namespace {

/// f'(u), given y = f(u).
Expression slope(Op op, const Expression& u, const Expression& y) {
  switch (op) {
    case Op::kReciprocal: return -square(y);
    case Op::kSqrt: return 0.5 / y;
    case Op::kExp: return y;
    case Op::kExpm1: return exp(u);
    case Op::kLog: return 1 / u;
    case Op::kLog1p: return 1 / (1 + u);
    case Op::kSin: return cos(u);
    case Op::kCos: return -sin(u);
    case Op::kTanh: return 1 - square(y);
    case Op::kAtan: return 1 / (1 + square(u));
    case Op::kErfc: return -2 * std::numbers::inv_sqrtpi * exp(-square(u));
    case Op::kAbs: return where(u < 0, -1, 1);
    default: refuse("a law's own functions cannot be part of a drift or a dispersion");
  }
}

/// The node again, with each argument passed through `change`.
template <class Change>
Expression rebuild(const Node& node, Change change) {
  std::vector<Expression> arguments = node.arguments;
  for (Expression& argument : arguments) argument = change(argument);
  return Graph::make(node.op, std::move(arguments));
}

}  // namespace

Expression Calculus::coefficient(const Expression& f, const Exponents& n) {
  bool varies = true;
  n.each([&](int axis, int /*exponent*/) { varies = varies && Graph::node(f).axes[axis]; });
  if (!varies) return 0;
  if (Graph::is_number(f)) return f;
  if (is_step(Graph::node(f).op)) return n.degree() == 0 ? f : 0;
  const std::pair key{Graph::id(f), n};
  auto entry = known_.find(key);
  if (entry == known_.end()) entry = known_.emplace(key, unit_coefficient(Graph::unit(f), n)).first;
  return Graph::scale(f) * entry->second;
}

Expression Calculus::unit_coefficient(const Expression& f, const Exponents& n) {
  const Node& node = Graph::node(f);
  if (node.op == Op::kSymbol) return n.degree() == 0 ? f : Expression(n.degree() == 1 ? 1 : 0);
  const Expression& u = node.arguments[0];
  if (node.op == Op::kDerivative) {
    return (n[node.index] + 1) * coefficient(u, n + Exponents::unit(node.index));
  }
  if (n.degree() == 0 || node.op == Op::kSum) {
    return rebuild(node, [&](const Expression& argument) { return coefficient(argument, n); });
  }
  if (node.op == Op::kMax) {
    const Expression& other = node.arguments[1];
    return where(resolve(u) < resolve(other), coefficient(other, n), coefficient(u, n));
  }
  if (node.op == Op::kWhere) {
    return where({resolve(u)}, coefficient(node.arguments[1], n),
                 coefficient(node.arguments[2], n));
  }
  // Leibniz's rule, on u v for a product, and on ∂y = f'(u) ∂u along one axis for y = f(u).
  const bool product = node.op == Op::kProduct;
  const Expression v = product ? node.arguments[1] : slope(node.op, u, f);
  const int axis = n.shortest_axis();
  std::vector<Expression> terms;
  for (const Exponents& r : exponents_under(n)) {
    const double share = product ? 1 : static_cast<double>(r[axis]) / n[axis];
    const Expression left = share == 0 ? 0 : share * coefficient(u, r);
    if (!Graph::is_zero(left)) terms.push_back(left * coefficient(v, n - r));
  }
  return total(terms);
}

std::vector<Expression> substitute(std::vector<Expression> formulas, const Replacement& replace) {
  std::map<int, Expression> done;
  const std::function<Expression(const Expression&)> visit = [&](const Expression& given) {
    if (Graph::node(given).tier != Tier::kNode) return given;
    const Expression e = simplified(given);
    if (Graph::is_number(e)) return e;
    if (!done.contains(Graph::id(e))) {
      const Node& node = Graph::node(e);
      const Expression changed =
          node.op == Op::kSymbol ? replace(node, Graph::unit(e)) : rebuild(node, visit);
      done[Graph::id(e)] = changed;
    }
    return Graph::scale(e) * done[Graph::id(e)];
  };
  for (Expression& f : formulas) f = visit(f);
  return formulas;
}

}  // namespace momenta::detail
