// Elementary functions of a Pack.
//
// Each gives a lane the same bits whatever the other lanes hold, which those of SIMD libraries do
// not promise. They are good to about two units in the last place, and treat subnormal numbers as
// zero.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>

#include "kernels/scalar/pack.hpp"

namespace momenta::simd {

inline constexpr int kFractionBits = 52;
inline constexpr double kRounder = 0x1.8p52;  // Adding it leaves a whole number in the lowest bits.
inline constexpr double kLogTwoHigh = 0x1.62e42feep-1;  // Its multiples by an exponent are exact.
inline constexpr double kLogTwoLow = 0x1.a39ef35793c76p-33;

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

/// For an x whose exponential is a normal number.
[[gnu::always_inline]] inline Pack exp_in_range(Pack x) {
  const ReducedExponent e(x);
  return from_bits(bits_of(e.series(1.0 / 479001600) * e.rest + 1.0) + e.shift);
}

[[gnu::always_inline]] inline Pack exp(Pack x) {
  constexpr double kLowest = -708;
  return where(x < kLowest, 0,
               where(x <= ReducedExponent::kHighest, exp_in_range(x), x + kInfinity));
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
  const Bits shifted = bits_of(x) + (kOne - kRootHalf);
  const Pack n = from_bits((shifted >> kFractionBits) | bits_of(kWholes)) - (kWholes + kBias);
  const Pack m = from_bits((shifted & kFraction) + kRootHalf);
  const Pack s = (m - 1) / (m + 1);
  const Pack series = polynomial(s * s, 2.0 / 19, 2.0 / 17, 2.0 / 15, 2.0 / 13, 2.0 / 11, 2.0 / 9,
                                 2.0 / 7, 2.0 / 5, 2.0 / 3);
  // 2 s = f - s f for the exact f = m - 1, so the rounding of s touches only a small term.
  const Pack result = n * std::numbers::ln2 + ((m - 1) - s * ((m - 1) - s * s * series));
  const Mask normal = x >= std::numeric_limits<double>::min() && x < kInfinity;
  if (!any(!normal)) return result;
  return where(normal, result, where(x < 0, kMissing, where(x < 1, -kInfinity, x)));
}

/// What rounding 1 + x to u loses is put back, divided by u; 2 - u is as good where that matters.
[[gnu::always_inline]] inline Pack log1p(Pack x) {
  const Pack u = 1 + x;
  return log(u) + where(u < 2, (x - (u - 1)) * (2 - u), 0);
}

[[gnu::always_inline]] inline Pack with_sign_of(Pack x, Pack size) {
  return from_bits(bits_of(size) | (bits_of(x) & bits_of(-0.0)));
}

[[gnu::always_inline]] inline Pack tanh(Pack x) {
  constexpr double kLevel = 20;  // From here on, the result rounds to 1.
  const Pack rise = expm1(2 * min(abs(x), kLevel));
  return with_sign_of(x, rise / (rise + 2));
}

/// The nearest of five anchors' angles, plus the series for the tangent of what is left.
[[gnu::always_inline]] inline Pack atan(Pack x) {
  constexpr double kFlat = 1e100;  // Stands for infinity, whose products would be NaN.
  constexpr std::array<std::array<double, 3>, 4> kAnchors{{{0.25, 0.5, 0.4636476090008061162},
                                                           {0.72, 1, std::numbers::pi / 4},
                                                           {1.4, 2, 1.1071487177940905030},
                                                           {4, kFlat, std::numbers::pi / 2}}};
  const Pack size = min(abs(x), kFlat);
  Pack anchor = 0;
  Pack angle = 0;
  for (const auto& [from, tangent, own_angle] : kAnchors) {
    anchor = where(size > from, tangent, anchor);
    angle = where(size > from, own_angle, angle);
  }
  const Pack u = (size - anchor) / (1 + size * anchor);
  const Pack series = polynomial(u * u, 1.0 / 25, -1.0 / 23, 1.0 / 21, -1.0 / 19, 1.0 / 17,
                                 -1.0 / 15, 1.0 / 13, -1.0 / 11, 1.0 / 9, -1.0 / 7, 0.2, -1.0 / 3);
  return with_sign_of(x, angle + (u + u * (u * u) * series));
}

[[gnu::noinline]] inline Pack erfc(Pack x) {
  return lane_by_lane(x, [](double value) { return std::erfc(value); });
}

[[gnu::noinline]] inline Pack far_sine(Pack x, int quarters) {
  return lane_by_lane(x, [=](double v) { return quarters == 0 ? std::sin(v) : std::cos(v); });
}

/// sin(x + quarters π/2), for quarters 0 or 1.
[[gnu::always_inline]] inline Pack shifted_sine(Pack x, int quarters) {
  // π/2 in parts of 33 bits, whose products with a quotient below 2^20 are exact (Cody and Waite).
  constexpr double kHigh = 1.57079632673412561417;
  constexpr double kMiddle = 6.07710050630396597660e-11;
  constexpr double kLow = 2.02226624879595063154e-21;
  constexpr double kLargest = 1e6;
  const Pack rounded = x * (2 / std::numbers::pi) + kRounder;
  const Pack quotient = rounded - kRounder;
  const Pack rest = x - quotient * kHigh - quotient * kMiddle - quotient * kLow;
  const Pack squared = rest * rest;
  const Pack sine =
      rest + rest * squared *
                 polynomial(squared, -1.0 / 1307674368000, 1.0 / 6227020800, -1.0 / 39916800,
                            1.0 / 362880, -1.0 / 5040, 1.0 / 120, -1.0 / 6);
  const Pack cosine = polynomial(squared, 1.0 / 20922789888000, -1.0 / 87178291200, 1.0 / 479001600,
                                 -1.0 / 3628800, 1.0 / 40320, -1.0 / 720, 1.0 / 24, -0.5, 1.0);
  const Bits quadrant = bits_of(rounded) + static_cast<std::uint64_t>(quarters);
  const Pack size = where(from_bits((quadrant & 1) << 62) > 0, cosine, sine);
  const Pack result = from_bits(bits_of(size) ^ (quadrant & 2) << 62);
  const Mask far = abs(x) >= kLargest;
  return any(far) ? where(far, far_sine(x, quarters), result) : result;
}

[[gnu::always_inline]] inline Pack sin(Pack x) { return shifted_sine(x, 0); }
[[gnu::always_inline]] inline Pack cos(Pack x) { return shifted_sine(x, 1); }

}  // namespace momenta::simd
