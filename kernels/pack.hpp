// The CPU executor's scalar: one double in each SIMD lane.
//
// Every operation here gives a lane the same bits whatever the other lanes hold. xsimd's own sine
// and cosine do not, since they pick a range reduction to suit the whole register.
#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <xsimd/xsimd.hpp>

#include "momenta/math.hpp"

namespace momenta::simd {

#if XSIMD_WITH_AVX512DQ
using Register = xsimd::batch<double, xsimd::avx512dq>;  // xsimd 8's avx512bw does not compile.
#else
using Register = xsimd::batch<double>;
#endif

struct Mask {
  Register::batch_bool_type bits;
};

inline Mask operator&&(Mask a, Mask b) { return {a.bits & b.bits}; }
inline Mask operator||(Mask a, Mask b) { return {a.bits | b.bits}; }
inline Mask operator!(Mask a) { return {~a.bits}; }
inline bool any(Mask a) { return xsimd::any(a.bits); }

struct Pack {
  static constexpr int kLanes = Register::size;
  Register lanes;

  Pack() = default;
  Pack(double value) : lanes(value) {}  // NOLINT(*-explicit-*)
  explicit Pack(Register value) : lanes(value) {}

  static Pack load(const double* from) { return Pack(Register::load_unaligned(from)); }
  void store(double* to) const { lanes.store_unaligned(to); }

  Pack& operator+=(Pack other) { return *this = Pack(lanes + other.lanes); }
  Pack& operator-=(Pack other) { return *this = Pack(lanes - other.lanes); }
  Pack& operator*=(Pack other) { return *this = Pack(lanes * other.lanes); }
  Pack& operator/=(Pack other) { return *this = Pack(lanes / other.lanes); }
};

inline Pack operator-(Pack a) { return Pack(a.lanes ^ Register(-0.0)); }
inline Pack operator+(Pack a, Pack b) { return a += b; }
inline Pack operator-(Pack a, Pack b) { return a -= b; }
inline Pack operator*(Pack a, Pack b) { return a *= b; }
inline Pack operator/(Pack a, Pack b) { return a /= b; }

inline Mask operator<(Pack a, Pack b) { return {a.lanes < b.lanes}; }
inline Mask operator<=(Pack a, Pack b) { return {a.lanes <= b.lanes}; }
inline Mask operator>(Pack a, Pack b) { return b < a; }
inline Mask operator>=(Pack a, Pack b) { return b <= a; }
inline Mask operator==(Pack a, Pack b) { return {a.lanes == b.lanes}; }
inline Mask operator!=(Pack a, Pack b) { return !(a == b); }

inline Pack where(Mask mask, Pack a, Pack b) {
  return Pack(xsimd::select(mask.bits, a.lanes, b.lanes));
}
inline Pack min(Pack a, Pack b) { return where(b < a, b, a); }
inline Pack max(Pack a, Pack b) { return where(a < b, b, a); }
inline Pack abs(Pack x) { return Pack(xsimd::abs(x.lanes)); }
inline Pack floor(Pack x) { return Pack(xsimd::floor(x.lanes)); }
inline Pack sqrt(Pack x) { return Pack(xsimd::sqrt(x.lanes)); }
inline Pack exp(Pack x) { return Pack(xsimd::exp(x.lanes)); }
[[gnu::noinline]] inline Pack expm1(Pack x) { return Pack(xsimd::expm1(x.lanes)); }
inline Pack log(Pack x) { return Pack(xsimd::log(x.lanes)); }
inline Pack log1p(Pack x) { return Pack(xsimd::log1p(x.lanes)); }
[[gnu::noinline]] inline Pack tanh(Pack x) { return Pack(xsimd::tanh(x.lanes)); }
[[gnu::noinline]] inline Pack atan(Pack x) { return Pack(xsimd::atan(x.lanes)); }

template <class Function>
Pack lane_by_lane(Pack x, Function function) {
  std::array<double, Pack::kLanes> values{};
  x.store(values.data());
  for (double& value : values) value = function(value);
  return Pack::load(values.data());
}

[[gnu::noinline]] inline Pack erfc(Pack x) {
  return lane_by_lane(x, [](double value) { return std::erfc(value); });
}

/// sin(x + quarters π/2), for quarters 0 or 1.
[[gnu::noinline]] inline Pack shifted_sine(Pack x, double quarters) {
  // π/2 in parts of 33 bits, whose products with a quotient below 2^20 are exact (Cody and Waite).
  constexpr double kHigh = 1.57079632673412561417;
  constexpr double kMiddle = 6.07710050630396597660e-11;
  constexpr double kLow = 2.02226624879595063154e-21;
  constexpr double kLargest = 1e6;
  constexpr double kEighthTurn = std::numbers::pi / 4;
  const Mask ordinary = abs(x) < kLargest;
  const Pack quotient = floor(x * (2 / std::numbers::pi) + 0.5);
  const Pack rest = where(ordinary, x - quotient * kHigh - quotient * kMiddle - quotient * kLow, 0);
  const auto [sine, cosine] = xsimd::sincos(min(max(rest, -kEighthTurn), kEighthTurn).lanes);
  const Pack quadrant = quotient + quarters - 4 * floor((quotient + quarters) * 0.25);
  const Pack size = where(quadrant == 0 || quadrant == 2, Pack(sine), Pack(cosine));
  const Pack result = where(quadrant < 2, size, -size);
  if (!any(!ordinary)) return result;
  const auto exact = [=](double v) { return quarters == 0 ? std::sin(v) : std::cos(v); };
  return where(ordinary, result, lane_by_lane(x, exact));
}

inline Pack sin(Pack x) { return shifted_sine(x, 0); }
inline Pack cos(Pack x) { return shifted_sine(x, 1); }

}  // namespace momenta::simd
