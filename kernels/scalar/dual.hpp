// Dual numbers: a value with its derivatives by a few parameters. Running the filter on them gives
// the likelihood's gradient. Comparisons see the value alone, so every discrete choice is the one
// that the plain filter makes, and is held fixed under differentiation.
#pragma once

#include <array>
#include <concepts>
#include <numbers>

#include "kernels/scalar/scalar.hpp"

namespace momenta::dual {

/// A GPU thread loads one with a single derivative at once, if it is aligned to its size.
template <class V, int Count>
struct alignas(sizeof(V) == sizeof(double) && Count == 1 ? 2 * sizeof(V) : alignof(V)) Dual {
  V value;
  std::array<V, Count> slope;

  Dual() = default;
  template <std::convertible_to<V> C>
  MOMENTA_INLINE Dual(C constant) : value(constant) {  // NOLINT(*-explicit-*)
    for (V& s : slope) s = 0.0;
  }

  /// The result of a function that has this value and this derivative at x.
  MOMENTA_INLINE Dual(const V& result, const V& derivative, const Dual& x) : value(result) {
    for (int i = 0; i < Count; ++i) slope[i] = derivative * x.slope[i];
  }

  MOMENTA_INLINE Dual& operator+=(const Dual& other) {
    value += other.value;
    for (int i = 0; i < Count; ++i) slope[i] += other.slope[i];
    return *this;
  }
  MOMENTA_INLINE Dual& operator-=(const Dual& other) {
    value -= other.value;
    for (int i = 0; i < Count; ++i) slope[i] -= other.slope[i];
    return *this;
  }
  MOMENTA_INLINE Dual& operator*=(const Dual& other) { return *this = *this * other; }

  friend MOMENTA_INLINE Dual operator-(const Dual& x) { return {-x.value, V(-1.0), x}; }
  friend MOMENTA_INLINE Dual operator+(const Dual& a, const Dual& b) { return Dual(a) += b; }
  friend MOMENTA_INLINE Dual operator-(const Dual& a, const Dual& b) { return Dual(a) -= b; }
  friend MOMENTA_INLINE Dual operator*(const Dual& a, const Dual& b) {
    Dual product(a.value * b.value, b.value, a);
    for (int i = 0; i < Count; ++i) product.slope[i] += a.value * b.slope[i];
    return product;
  }
  template <std::convertible_to<V> C>
  friend MOMENTA_INLINE Dual operator*(const Dual& a, C b) {
    return {a.value * b, V(b), a};
  }
  template <std::convertible_to<V> C>
  friend MOMENTA_INLINE Dual operator*(C a, const Dual& b) {
    return b * a;
  }
  friend MOMENTA_INLINE Dual operator/(const Dual& a, const Dual& b) {
    const V inverse = 1.0 / b.value;
    return a * Dual(inverse, -inverse * inverse, b);
  }

  friend MOMENTA_INLINE auto operator<(const Dual& a, const Dual& b) { return a.value < b.value; }
  friend MOMENTA_INLINE auto operator>(const Dual& a, const Dual& b) { return a.value > b.value; }

  friend MOMENTA_INLINE Dual where(detail::MaskOf<V> mask, const Dual& a, const Dual& b) {
    using momenta::where;
    Dual chosen;
    chosen.value = where(mask, a.value, b.value);
    for (int i = 0; i < Count; ++i) chosen.slope[i] = where(mask, a.slope[i], b.slope[i]);
    return chosen;
  }
  friend MOMENTA_INLINE Dual min(const Dual& a, const Dual& b) { return where(b < a, b, a); }
  friend MOMENTA_INLINE Dual max(const Dual& a, const Dual& b) { return where(a < b, b, a); }

  friend MOMENTA_INLINE Dual abs(const Dual& x) { return where(x.value < 0.0, -x, x); }
  friend MOMENTA_INLINE Dual floor(const Dual& x) { return floor(x.value); }
  /// The infinite derivatives of sqrt and log at zero are taken as zero, so that a variance or a
  /// rate that is zero whatever the parameters does not spoil the gradient.
  friend MOMENTA_INLINE Dual sqrt(const Dual& x) {
    const V root = sqrt(x.value);
    return {root, where(root > 0.0, 0.5 / root, V(0.0)), x};
  }
  friend MOMENTA_INLINE Dual log(const Dual& x) {
    return {log(x.value), where(x.value > 0.0, 1.0 / x.value, V(0.0)), x};
  }
  friend MOMENTA_INLINE Dual log1p(const Dual& x) {
    return {log1p(x.value), where(x.value > -1.0, 1.0 / (1.0 + x.value), V(0.0)), x};
  }
  friend MOMENTA_INLINE Dual exp(const Dual& x) {
    const V result = exp(x.value);
    return {result, result, x};
  }
  friend MOMENTA_INLINE Dual expm1(const Dual& x) {
    const V result = expm1(x.value);
    return {result, result + 1.0, x};
  }
  friend MOMENTA_INLINE Dual sin(const Dual& x) { return {sin(x.value), cos(x.value), x}; }
  friend MOMENTA_INLINE Dual cos(const Dual& x) { return {cos(x.value), -sin(x.value), x}; }
  friend MOMENTA_INLINE Dual tanh(const Dual& x) {
    const V result = tanh(x.value);
    return {result, 1.0 - result * result, x};
  }
  friend MOMENTA_INLINE Dual atan(const Dual& x) {
    return {atan(x.value), 1.0 / (1.0 + x.value * x.value), x};
  }
  friend MOMENTA_INLINE Dual erfc(const Dual& x) {
    return {erfc(x.value), -2 * std::numbers::inv_sqrtpi * exp(-x.value * x.value), x};
  }
};

}  // namespace momenta::dual
