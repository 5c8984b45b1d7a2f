// Elementary functions of a Pack.
//
// Each gives a lane the same bits whatever the other lanes hold. xsimd's sine and cosine do not, as
// they pick a range reduction to suit the whole register. Its exp and log take twice the
// instructions of the ones here, which are good to two units in the last place and treat subnormal
// numbers as zero.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

#include "kernels/scalar/pack.hpp"

namespace momenta::simd {

using Bits = xsimd::batch<std::uint64_t, Register::arch_type>;

inline constexpr int kFractionBits = 52;
inline constexpr double kLogTwoHigh = 0x1.62e42feep-1;  // Its multiples by an exponent are exact.
inline constexpr double kLogTwoLow = 0x1.a39ef35793c76p-33;

[[gnu::always_inline]] inline Bits bits_of(Pack x) { return std::bit_cast<Bits>(x.lanes); }
[[gnu::always_inline]] inline Pack from_bits(Bits bits) {
  return Pack(std::bit_cast<Register>(bits));
}

/// Horner's rule, from the highest coefficient down.
template <class... Lower>
[[gnu::always_inline]] inline Pack polynomial(Pack x, Pack sum, Lower... lower) {
  ((sum = sum * x + lower), ...);
  return sum;
}

/// x = n log 2 + rest, with n whole and |rest| <= log(2) / 2.
struct ReducedExponent {
  static constexpr double kHighest = 709.78;
  Pack rest;
  Bits shift;  ///< Added to a number's bits, it multiplies that by 2^n.

  [[gnu::always_inline]] explicit ReducedExponent(Pack x) {
    constexpr double kRounder = 0x1.8p52;  // Adding it leaves a whole number in the lowest bits.
    const Pack rounded = x * std::numbers::log2e + kRounder;
    const Pack n = rounded - kRounder;
    rest = x - n * kLogTwoHigh - n * kLogTwoLow;
    shift = bits_of(rounded) << kFractionBits;
  }

  /// expm1(rest) / rest, given the highest coefficient of Taylor's series. That of degree 12 leaves
  /// exp exact to rounding.
  [[gnu::always_inline]] Pack series(Pack highest) const {
    return polynomial(rest, highest, 1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320,
                      1.0 / 5040, 1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 0.5, 1.0);
  }
};

[[gnu::always_inline]] inline Pack exp(Pack x) {
  constexpr double kLowest = -708;
  const ReducedExponent e(x);
  const Pack scaled = from_bits(bits_of(e.series(1.0 / 479001600) * e.rest + 1.0) + e.shift);
  return where(x < kLowest, 0, where(x <= ReducedExponent::kHighest, scaled, x + kInfinity));
}

/// 2^n expm1(rest) + 2^n - 1, in halves, as 2^n itself may overflow.
[[gnu::always_inline]] inline Pack expm1(Pack x) {
  constexpr double kLowest = -40;  // From here down, the result rounds to -1.
  const ReducedExponent e(max(x, kLowest));
  const Pack half = from_bits(bits_of(0.5) + e.shift);
  const Pack near = e.series(e.rest * (1.0 / 6227020800) + 1.0 / 479001600) * e.rest;
  return where(x <= ReducedExponent::kHighest, 2 * (half * near + (half - 0.5)), x + kInfinity);
}

/// n log 2 + 2 atanh(s), where x = 2^n m with m within a factor √2 of 1, and s = (m - 1) / (m + 1).
[[gnu::always_inline]] inline Pack log(Pack x) {
  constexpr auto kOne = std::bit_cast<std::uint64_t>(1.0);
  constexpr auto kRootHalf = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  constexpr std::uint64_t kFraction = (std::uint64_t{1} << kFractionBits) - 1;
  constexpr double kWholes = 0x1p52;  // Its lowest bits count in ones.
  constexpr double kBias = 1023;
  const Bits shifted = bits_of(x) + Bits(kOne - kRootHalf);
  const Pack n = from_bits((shifted >> kFractionBits) | bits_of(kWholes)) - (kWholes + kBias);
  const Pack m = from_bits((shifted & Bits(kFraction)) + Bits(kRootHalf));
  const Pack s = (m - 1) / (m + 1);
  const Pack series = polynomial(s * s, 2.0 / 19, 2.0 / 17, 2.0 / 15, 2.0 / 13, 2.0 / 11, 2.0 / 9,
                                 2.0 / 7, 2.0 / 5, 2.0 / 3, 2.0);
  const Pack result = s * series + n * std::numbers::ln2;
  const Mask normal = x >= std::numeric_limits<double>::min() && x < kInfinity;
  if (!any(!normal)) return result;
  return where(normal, result, where(x < 0, kMissing, where(x < 1, -kInfinity, x)));
}

/// What rounding 1 + x to u loses is put back, divided by u; 2 - u is as good where that matters.
[[gnu::always_inline]] inline Pack log1p(Pack x) {
  const Pack u = 1 + x;
  return log(u) + where(u < 2, (x - (u - 1)) * (2 - u), 0);
}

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
