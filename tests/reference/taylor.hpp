// A scalar that is a truncated Taylor series. A model's drift, called on x + h for the variables h,
// returns all its derivatives at x.
#pragma once

#include <compare>
#include <span>
#include <vector>

#include "tests/reference/monomials.hpp"

namespace momenta::reference {

class Taylor {
 public:
  Taylor(double constant = 0) : coefficients_{constant} {}  // NOLINT(*-explicit-*)

  /// value + h_i, cut at the basis's largest degree. The basis must outlive all that follows.
  static Taylor variable(const Monomials& basis, int i, double value);

  double value() const { return coefficients_[0]; }

  /// Of the monomials in h. Those past the end are zero.
  std::span<const double> coefficients() const { return coefficients_; }

  Taylor& operator+=(const Taylor& other);
  Taylor& operator-=(const Taylor& other);
  Taylor& operator*=(const Taylor& other);
  Taylor& operator/=(const Taylor& other);

  friend Taylor operator-(Taylor a) {
    a.scale(-1);
    return a;
  }
  friend Taylor operator+(Taylor a, const Taylor& b) {
    a += b;
    return a;
  }
  friend Taylor operator-(Taylor a, const Taylor& b) {
    a -= b;
    return a;
  }
  friend Taylor operator*(Taylor a, const Taylor& b) {
    a *= b;
    return a;
  }
  friend Taylor operator/(Taylor a, const Taylor& b) {
    a /= b;
    return a;
  }

  friend bool operator==(const Taylor& a, const Taylor& b) { return a.value() == b.value(); }
  friend std::partial_ordering operator<=>(const Taylor& a, const Taylor& b) {
    return a.value() <=> b.value();
  }

  friend Taylor where(bool condition, const Taylor& a, const Taylor& b) {
    return condition ? a : b;
  }
  friend Taylor min(const Taylor& a, const Taylor& b) { return b < a ? b : a; }
  friend Taylor max(const Taylor& a, const Taylor& b) { return a < b ? b : a; }
  friend Taylor abs(const Taylor& x) { return x.value() < 0 ? -x : x; }
  friend Taylor floor(const Taylor& x) { return std::floor(x.value()); }
  friend Taylor pow(const Taylor& x, const Taylor& exponent);
  friend Taylor sqrt(const Taylor& x);
  friend Taylor exp(const Taylor& x);
  friend Taylor expm1(const Taylor& x);
  friend Taylor log(const Taylor& x);
  friend Taylor log1p(const Taylor& x);
  friend Taylor sin(const Taylor& x);
  friend Taylor cos(const Taylor& x);
  friend Taylor tanh(const Taylor& x);
  friend Taylor atan(const Taylor& x);
  friend Taylor erfc(const Taylor& x);

 private:
  int size() const { return static_cast<int>(coefficients_.size()); }
  void scale(double factor);
  void add(double factor, const Taylor& other);

  /// f(*this), from derivative(k), the k-th derivative of f at value().
  template <class Derivative>
  Taylor compose(Derivative derivative) const;

  /// f(*this), from f(value()) and f'(*this).
  Taylor integrate(double constant, const Taylor& slope) const;

  const Monomials* basis_ = nullptr;  ///< Not needed by a constant.
  std::vector<double> coefficients_;
};

}  // namespace momenta::reference
