#include "momenta/expression.hpp"

#include <numbers>

#include "momenta/detail/law_support.hpp"
#include "src/formula/graph.hpp"

namespace momenta {

using detail::Graph;
using detail::Op;
using detail::simplified;

namespace {

/// simplify(arguments...), recorded as op(arguments...) too if any of them is written.
template <class Simplify, class... Arguments>
Expression operate(Op op, Simplify simplify, const Arguments&... arguments) {
  if (!(Graph::is_written(arguments) || ...)) return simplify(arguments...);
  return Graph::record(op, {arguments...}, simplify(simplified(arguments)...));
}

template <class... Arguments>
Expression basic(Op op, const Arguments&... arguments) {
  return operate(
      op, [op](const auto&... plain) { return Graph::make(op, {plain...}); }, arguments...);
}

/// A floor or a comparison, whose twin keeps the written arguments.
template <class... Arguments>
Expression jump(Op op, const Arguments&... arguments) {
  const auto exact = [](const Expression& e) {
    return Graph::node(e).op == Op::kSymbol ? simplified(e) : e;
  };
  return operate(
      op, [&](const auto&... /*plain*/) { return Graph::make(op, {exact(arguments)...}); },
      arguments...);
}

bool are_numbers(const Expression& a, const Expression& b) {
  return Graph::is_number(a) && Graph::is_number(b);
}

Expression quotient(const Expression& a, const Expression& b) {
  if (are_numbers(a, b)) return Graph::scale(a) / Graph::scale(b);
  return a * Graph::make(Op::kReciprocal, {b});
}

// The smaller over the larger keeps the derivatives finite on both axes.
Expression angle_of(const Expression& y, const Expression& x) {
  if (are_numbers(y, x)) return std::atan2(Graph::scale(y), Graph::scale(x));
  const Expression half_turn = where(y < 0, -std::numbers::pi, std::numbers::pi);
  const Condition steep = abs(y) > abs(x);
  const Expression angle = atan(where(steep, -x, y) / where(steep, y, where(x == 0, 1, x)));
  return Graph::note_angle(angle + half_turn * where(steep, 0.5, where(x < 0, 1, 0)), y, x);
}

Expression power(const Expression& base, const Expression& exponent) {
  const double n = Graph::scale(exponent);
  if (are_numbers(base, exponent)) return std::pow(Graph::scale(base), n);
  if (!Graph::is_number(exponent) || !std::isfinite(n) || n != std::floor(n)) {
    // A base of zero has no logarithm, but a value and derivatives all the same.
    const Expression at_zero =
        where(exponent > 0, where(exponent == 1, base, 0), where(exponent == 0, 1, kInfinity));
    const Expression general = exp(exponent * log(base));
    return Graph::node(base).op == Op::kExp ? general : where(base == 0, at_zero, general);
  }
  if (n < 0) return 1 / power(base, -n);
  if (n == 0) return 1;
  const double half = std::floor(n / 2);
  return square(power(base, half)) * (n == 2 * half ? 1 : base);
}

}  // namespace

Expression& Expression::operator+=(const Expression& other) { return *this = *this + other; }
Expression& Expression::operator-=(const Expression& other) { return *this = *this - other; }
Expression& Expression::operator*=(const Expression& other) { return *this = *this * other; }
Expression& Expression::operator/=(const Expression& other) { return *this = *this / other; }

Expression operator-(const Expression& a) { return Graph::negated(a); }
Expression operator+(const Expression& a, const Expression& b) { return basic(Op::kSum, a, b); }
Expression operator-(const Expression& a, const Expression& b) { return a + -b; }
Expression operator*(const Expression& a, const Expression& b) { return basic(Op::kProduct, a, b); }
Expression operator/(const Expression& a, const Expression& b) {
  return operate(Op::kQuotient, quotient, a, b);
}

Condition operator<(const Expression& a, const Expression& b) { return {jump(Op::kLess, a, b)}; }
Condition operator<=(const Expression& a, const Expression& b) { return {jump(Op::kAtMost, a, b)}; }
Condition operator==(const Expression& a, const Expression& b) { return {jump(Op::kEqual, a, b)}; }
Condition operator>(const Expression& a, const Expression& b) { return b < a; }
Condition operator>=(const Expression& a, const Expression& b) { return b <= a; }
Condition operator!=(const Expression& a, const Expression& b) { return !(a == b); }
Condition operator&&(const Condition& a, const Condition& b) { return {a.indicator * b.indicator}; }
Condition operator||(const Condition& a, const Condition& b) { return !(!a && !b); }
Condition operator!(const Condition& a) { return {1 - a.indicator}; }

Expression where(const Condition& condition, const Expression& a, const Expression& b) {
  if (Graph::is_number(condition.indicator)) return Graph::is_zero(condition.indicator) ? b : a;
  return basic(Op::kWhere, condition.indicator, a, b);
}
Expression min(const Expression& a, const Expression& b) { return -max(-a, -b); }
Expression max(const Expression& a, const Expression& b) { return basic(Op::kMax, a, b); }
Expression abs(const Expression& x) { return basic(Op::kAbs, x); }
Expression floor(const Expression& x) { return jump(Op::kFloor, x); }
Expression sqrt(const Expression& x) { return basic(Op::kSqrt, x); }
Expression exp(const Expression& x) { return basic(Op::kExp, x); }
Expression expm1(const Expression& x) { return basic(Op::kExpm1, x); }
Expression log(const Expression& x) { return basic(Op::kLog, x); }
Expression log1p(const Expression& x) { return basic(Op::kLog1p, x); }
Expression sin(const Expression& x) { return basic(Op::kSin, x); }
Expression cos(const Expression& x) { return basic(Op::kCos, x); }
Expression tanh(const Expression& x) { return basic(Op::kTanh, x); }
Expression atan(const Expression& x) { return basic(Op::kAtan, x); }
Expression erfc(const Expression& x) { return basic(Op::kErfc, x); }

Expression atan2(const Expression& y, const Expression& x) {
  return operate(Op::kAtan2, angle_of, y, x);
}
Expression pow(const Expression& base, const Expression& exponent) {
  return operate(Op::kPower, power, base, exponent);
}

// One instruction, unless it may have to be differentiated.
Expression log_gamma(const Expression& x) {
  const auto simplify = [](const Expression& plain) {
    return Graph::node(plain).axes.none() ? Graph::make(Op::kLogGamma, {plain})
                                          : log_gamma<Expression>(plain);
  };
  return operate(Op::kLogGamma, simplify, x);
}

namespace detail {

Expression simplified(const Expression& x) {
  const std::optional<Expression>& twin = Graph::node(x).twin;
  return twin ? Graph::scale(x) * *twin : x;
}

Expression log_factorial_rest(const Expression& x) { return basic(Op::kLogFactorialRest, x); }

Expression incomplete_beta(const Expression& a, const Expression& b, const Expression& x,
                           const Expression& y) {
  return basic(Op::kIncompleteBeta, a, b, x, y);
}

Expression draw_count(const Expression& uniform, const Expression& mode,
                      const Expression& mass_at_mode, const Expression& a, const Expression& b) {
  return basic(Op::kDrawCount, uniform, mode, mass_at_mode, a, b);
}

// An exponential keeps its logarithm, however far it under- or overflows.
Ratio<Expression> ratio_of(const Expression& x, const Expression& unit) {
  if (Graph::node(simplified(x)).op != Op::kExp) return ratio_of<Expression>(x, unit);
  const Expression logarithm = log(x) - log(unit);
  return {logarithm, expm1(logarithm)};
}

}  // namespace detail
}  // namespace momenta
