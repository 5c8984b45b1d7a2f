#include "momenta/expression.hpp"

#include <numbers>

#include "src/formula/graph.hpp"

namespace momenta {

using detail::Graph;
using detail::Op;

Expression& Expression::operator+=(const Expression& other) { return *this = *this + other; }
Expression& Expression::operator-=(const Expression& other) { return *this = *this - other; }
Expression& Expression::operator*=(const Expression& other) { return *this = *this * other; }
Expression& Expression::operator/=(const Expression& other) { return *this = *this / other; }

Expression operator-(const Expression& a) { return -1 * a; }
Expression operator+(const Expression& a, const Expression& b) {
  return Graph::make(Op::kSum, {a, b});
}
Expression operator-(const Expression& a, const Expression& b) { return a + -b; }
Expression operator*(const Expression& a, const Expression& b) {
  return Graph::make(Op::kProduct, {a, b});
}
Expression operator/(const Expression& a, const Expression& b) {
  return a * Graph::make(Op::kReciprocal, {b});
}

Condition operator>(const Expression& a, const Expression& b) {
  return {Graph::make(Op::kIsPositive, {a - b})};
}
Condition operator>=(const Expression& a, const Expression& b) {
  return {Graph::make(Op::kIsNotNegative, {a - b})};
}
Condition operator==(const Expression& a, const Expression& b) {
  return {Graph::make(Op::kIsZero, {a - b})};
}
Condition operator<(const Expression& a, const Expression& b) { return b > a; }
Condition operator<=(const Expression& a, const Expression& b) { return b >= a; }
Condition operator!=(const Expression& a, const Expression& b) { return !(a == b); }
Condition operator&&(const Condition& a, const Condition& b) { return {a.indicator * b.indicator}; }
Condition operator||(const Condition& a, const Condition& b) { return !(!a && !b); }
Condition operator!(const Condition& a) { return {1 - a.indicator}; }

Expression where(const Condition& condition, const Expression& a, const Expression& b) {
  return Graph::make(Op::kWhere, {condition.indicator, a, b});
}
Expression min(const Expression& a, const Expression& b) { return -max(-a, -b); }
Expression max(const Expression& a, const Expression& b) { return Graph::make(Op::kMax, {a, b}); }
Expression abs(const Expression& x) { return Graph::make(Op::kAbs, {x}); }
Expression floor(const Expression& x) { return Graph::make(Op::kFloor, {x}); }
Expression sqrt(const Expression& x) { return Graph::make(Op::kSqrt, {x}); }
Expression exp(const Expression& x) { return Graph::make(Op::kExp, {x}); }
Expression expm1(const Expression& x) { return Graph::make(Op::kExpm1, {x}); }
Expression log(const Expression& x) { return Graph::make(Op::kLog, {x}); }
Expression log1p(const Expression& x) { return Graph::make(Op::kLog1p, {x}); }
Expression sin(const Expression& x) { return Graph::make(Op::kSin, {x}); }
Expression cos(const Expression& x) { return Graph::make(Op::kCos, {x}); }
Expression tanh(const Expression& x) { return Graph::make(Op::kTanh, {x}); }
Expression atan(const Expression& x) { return Graph::make(Op::kAtan, {x}); }
Expression erfc(const Expression& x) { return Graph::make(Op::kErfc, {x}); }

// The smaller over the larger keeps the derivatives finite on both axes.
Expression atan2(const Expression& y, const Expression& x) {
  const Expression half_turn = where(y < 0, -std::numbers::pi, std::numbers::pi);
  const Condition steep = abs(y) > abs(x);
  const Expression angle = atan(where(steep, -x, y) / where(steep, y, where(x == 0, 1, x)));
  return angle + half_turn * where(steep, 0.5, where(x < 0, 1, 0));
}

// One instruction, unless it may have to be differentiated.
Expression log_gamma(const Expression& x) {
  return Graph::node(x).axes == 0 ? Graph::make(Op::kLogGamma, {x}) : log_gamma<Expression>(x);
}

Expression pow(const Expression& base, const Expression& exponent) {
  const double n = Graph::scale(exponent);
  if (!Graph::is_number(exponent) || !std::isfinite(n) || n != std::floor(n)) {
    return exp(exponent * log(base));
  }
  if (n < 0) return 1 / pow(base, -n);
  if (n == 0) return 1;
  const double half = std::floor(n / 2);
  return square(pow(base, half)) * (n == 2 * half ? 1 : base);
}

Expression detail::draw_count(const Expression& uniform, const Expression& mode,
                              const Expression& mass_at_mode, const Expression& a,
                              const Expression& b) {
  return Graph::make(Op::kDrawCount, {uniform, mode, mass_at_mode, a, b});
}

}  // namespace momenta
