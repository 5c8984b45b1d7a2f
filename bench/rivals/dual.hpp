// A value with its gradient, for the extended Kalman filter's Jacobians.
#pragma once

#include <cmath>
#include <compare>
#include <cstddef>
#include <numbers>

#include "momenta/math.hpp"

namespace momenta::rivals {

template <std::size_t Size>
struct Dual {
  double value;
  Vector<double, Size> gradient{};

  Dual(double constant = 0) : value(constant) {}  // NOLINT(*-explicit-*)

  /// f(*this), from f and f' at the value. A constant stays one where f' is infinite, as at √0.
  Dual chain(double f, double slope) const {
    Dual result = f;
    for (std::size_t i = 0; i < Size; ++i) {
      result.gradient[i] = gradient[i] == 0 ? 0 : slope * gradient[i];
    }
    return result;
  }

  /// f(a, b), from f and its two partial derivatives.
  static Dual chain(double f, double by_a, const Dual& a, double by_b, const Dual& b) {
    Dual result = f;
    for (std::size_t i = 0; i < Size; ++i) {
      result.gradient[i] = by_a * a.gradient[i] + by_b * b.gradient[i];
    }
    return result;
  }

  friend Dual operator-(const Dual& a) { return 0 - a; }
  friend Dual operator+(const Dual& a, const Dual& b) {
    return chain(a.value + b.value, 1, a, 1, b);
  }
  friend Dual operator-(const Dual& a, const Dual& b) {
    return chain(a.value - b.value, 1, a, -1, b);
  }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return chain(a.value * b.value, b.value, a, a.value, b);
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const double inverse = 1 / b.value;
    return chain(a.value * inverse, inverse, a, -a.value * inverse * inverse, b);
  }
  Dual& operator+=(const Dual& other) { return *this = *this + other; }
  Dual& operator-=(const Dual& other) { return *this = *this - other; }
  Dual& operator*=(const Dual& other) { return *this = *this * other; }
  Dual& operator/=(const Dual& other) { return *this = *this / other; }

  friend bool operator==(const Dual& a, const Dual& b) { return a.value == b.value; }
  friend std::partial_ordering operator<=>(const Dual& a, const Dual& b) {
    return a.value <=> b.value;
  }

  friend Dual where(bool condition, const Dual& a, const Dual& b) { return condition ? a : b; }
  friend Dual min(const Dual& a, const Dual& b) { return b.value < a.value ? b : a; }
  friend Dual max(const Dual& a, const Dual& b) { return a.value < b.value ? b : a; }
  friend Dual abs(const Dual& x) { return x.value < 0 ? -x : x; }
  friend Dual floor(const Dual& x) { return std::floor(x.value); }
  friend Dual pow(const Dual& x, const Dual& y) {
    const double power = std::pow(x.value, y.value);
    return x.chain(power, y.value * std::pow(x.value, y.value - 1)) +
           y.chain(0, power * std::log(x.value));
  }
  friend Dual sqrt(const Dual& x) { return x.chain(std::sqrt(x.value), 0.5 / std::sqrt(x.value)); }
  friend Dual exp(const Dual& x) { return x.chain(std::exp(x.value), std::exp(x.value)); }
  friend Dual expm1(const Dual& x) { return x.chain(std::expm1(x.value), std::exp(x.value)); }
  friend Dual log(const Dual& x) { return x.chain(std::log(x.value), 1 / x.value); }
  friend Dual log1p(const Dual& x) { return x.chain(std::log1p(x.value), 1 / (1 + x.value)); }
  friend Dual sin(const Dual& x) { return x.chain(std::sin(x.value), std::cos(x.value)); }
  friend Dual cos(const Dual& x) { return x.chain(std::cos(x.value), -std::sin(x.value)); }
  friend Dual atan(const Dual& x) { return x.chain(std::atan(x.value), 1 / (1 + square(x.value))); }
  friend Dual tanh(const Dual& x) {
    return x.chain(std::tanh(x.value), 1 - square(std::tanh(x.value)));
  }
  friend Dual erfc(const Dual& x) {
    return x.chain(std::erfc(x.value), -2 * std::numbers::inv_sqrtpi * std::exp(-square(x.value)));
  }
};

}  // namespace momenta::rivals
