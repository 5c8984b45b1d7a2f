// The scalar on which a model is traced.
//
// make_model() calls each function of a model once, with Expression in place of double. Arithmetic
// on an Expression computes nothing: it records a formula. The library differentiates those
// formulas, drops the terms that are zero, and runs what is left on SIMD lanes or on a GPU. So a
// model needs no derivatives, no compiler flags and no CUDA compiler, and has one restriction: it
// cannot branch on a scalar with `if`, and uses where(condition, a, b) instead.
//
// What `floor` or a comparison is given is computed just as the same C++ on doubles would be.
#pragma once

namespace momenta {

namespace detail {
class Graph;
}

/// A number, or a multiple of one node of a formula graph.
class Expression {
 public:
  constexpr Expression(double number = 0) : scale_(number) {}  // NOLINT(*-explicit-*)

  Expression& operator+=(const Expression& other);
  Expression& operator-=(const Expression& other);
  Expression& operator*=(const Expression& other);
  Expression& operator/=(const Expression& other);

 private:
  friend class detail::Graph;
  detail::Graph* graph_ = nullptr;
  int node_ = 0;
  double scale_;
};

/// The result of comparing expressions, for use in where().
struct Condition {
  Expression indicator;  ///< 1 where the condition holds, and 0 elsewhere.

  template <class Bool = void>
  explicit operator bool() const {
    static_assert(sizeof(Bool*) == 0,
                  "momenta: a model cannot branch on a scalar; use where(condition, a, b)");
    return false;
  }
};

Expression operator-(const Expression& a);
Expression operator+(const Expression& a, const Expression& b);
Expression operator-(const Expression& a, const Expression& b);
Expression operator*(const Expression& a, const Expression& b);
Expression operator/(const Expression& a, const Expression& b);

Condition operator<(const Expression& a, const Expression& b);
Condition operator<=(const Expression& a, const Expression& b);
Condition operator>(const Expression& a, const Expression& b);
Condition operator>=(const Expression& a, const Expression& b);
Condition operator==(const Expression& a, const Expression& b);
Condition operator!=(const Expression& a, const Expression& b);
Condition operator&&(const Condition& a, const Condition& b);
Condition operator||(const Condition& a, const Condition& b);
Condition operator!(const Condition& a);

Expression where(const Condition& condition, const Expression& a, const Expression& b);
Expression abs(const Expression& x);
Expression min(const Expression& a, const Expression& b);
Expression max(const Expression& a, const Expression& b);
Expression floor(const Expression& x);
Expression sqrt(const Expression& x);
Expression exp(const Expression& x);
Expression expm1(const Expression& x);
Expression log(const Expression& x);
Expression log1p(const Expression& x);
Expression sin(const Expression& x);
Expression cos(const Expression& x);
Expression tanh(const Expression& x);
Expression atan(const Expression& x);
Expression atan2(const Expression& y, const Expression& x);
Expression erfc(const Expression& x);
Expression log_gamma(const Expression& x);

/// A whole-number constant exponent takes any base; any other exponent needs one that is not
/// negative.
Expression pow(const Expression& base, const Expression& exponent);

namespace detail {

/// The same value to rounding, for a comparison or a floor to which the last bits do not matter.
/// It spares them a second, exact evaluation of their argument.
Expression simplified(const Expression& x);

template <class T>
const T& simplified(const T& x) {
  return x;
}

}  // namespace detail

}  // namespace momenta
