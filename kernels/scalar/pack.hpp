// The CPU executor's scalar: one double in each SIMD lane.
//
// It is built on the compiler's own vector types, which exist for every processor. Unlike the
// intrinsics' types they may not alias a pointer or an index, so those stay in registers when a
// kernel stores to a view.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>

#include "momenta/math.hpp"

#if defined(__SSE2__)
#include <immintrin.h>
#endif

namespace momenta::simd {

#if defined(__AVX512DQ__)
inline constexpr int kRegisterBytes = 64;
#elif defined(__AVX__)
inline constexpr int kRegisterBytes = 32;
#else
inline constexpr int kRegisterBytes = 16;
#endif

using Register [[gnu::vector_size(kRegisterBytes)]] = double;
using Bits [[gnu::vector_size(kRegisterBytes)]] = std::uint64_t;

/// AVX-512 has a bit for each lane. Elsewhere a lane is all ones or all zeros.
struct Mask {
#if defined(__AVX512DQ__)
  __mmask8 bits;
#else
  decltype(Register{} < Register{}) bits;
#endif
};

inline Mask operator&&(Mask a, Mask b) { return {decltype(a.bits)(a.bits & b.bits)}; }
inline Mask operator||(Mask a, Mask b) { return {decltype(a.bits)(a.bits | b.bits)}; }
inline Mask operator!(Mask a) { return {decltype(a.bits)(~a.bits)}; }

inline bool any(Mask a) {
#if defined(__AVX512DQ__)
  return a.bits != 0;
#elif defined(__AVX__)
  return _mm256_movemask_pd(std::bit_cast<__m256d>(a.bits)) != 0;
#elif defined(__SSE2__)
  return _mm_movemask_pd(std::bit_cast<__m128d>(a.bits)) != 0;
#else
  return (a.bits[0] | a.bits[1]) != 0;
#endif
}

struct Pack {
  static constexpr int kLanes = kRegisterBytes / sizeof(double);
  Register lanes;

  Pack() = default;
  Pack(double value) : lanes(value - Register{}) {}  // NOLINT(*-explicit-*)
  explicit Pack(Register value) : lanes(value) {}

  static Pack load(const double* from) {
    Register loaded;
    std::memcpy(&loaded, from, sizeof loaded);
    return Pack(loaded);
  }
  void store(double* to) const { std::memcpy(to, &lanes, sizeof lanes); }

  Pack& operator+=(Pack other) { return *this = Pack(lanes + other.lanes); }
  Pack& operator-=(Pack other) { return *this = Pack(lanes - other.lanes); }
  Pack& operator*=(Pack other) { return *this = Pack(lanes * other.lanes); }
  Pack& operator/=(Pack other) { return *this = Pack(lanes / other.lanes); }
};

inline Bits bits_of(Pack x) { return std::bit_cast<Bits>(x.lanes); }
inline Pack from_bits(Bits bits) { return Pack(std::bit_cast<Register>(bits)); }

inline Pack operator-(Pack a) { return Pack(-a.lanes); }
inline Pack operator+(Pack a, Pack b) { return a += b; }
inline Pack operator-(Pack a, Pack b) { return a -= b; }
inline Pack operator*(Pack a, Pack b) { return a *= b; }
inline Pack operator/(Pack a, Pack b) { return a /= b; }

#if defined(__AVX512DQ__)
inline Mask operator<(Pack a, Pack b) { return {_mm512_cmp_pd_mask(a.lanes, b.lanes, _CMP_LT_OQ)}; }
inline Mask operator<=(Pack a, Pack b) {
  return {_mm512_cmp_pd_mask(a.lanes, b.lanes, _CMP_LE_OQ)};
}
inline Mask operator==(Pack a, Pack b) {
  return {_mm512_cmp_pd_mask(a.lanes, b.lanes, _CMP_EQ_OQ)};
}
#elif defined(__SSE2__) && !defined(__AVX__)
// With the plain operators, GCC 12 comes to a selection that SSE2 lacks, and crashes.
inline Mask mask_of(__m128d lanes) { return std::bit_cast<Mask>(lanes); }
inline Mask operator<(Pack a, Pack b) { return mask_of(_mm_cmplt_pd(a.lanes, b.lanes)); }
inline Mask operator<=(Pack a, Pack b) { return mask_of(_mm_cmple_pd(a.lanes, b.lanes)); }
inline Mask operator==(Pack a, Pack b) { return mask_of(_mm_cmpeq_pd(a.lanes, b.lanes)); }
#else
inline Mask operator<(Pack a, Pack b) { return {a.lanes < b.lanes}; }
inline Mask operator<=(Pack a, Pack b) { return {a.lanes <= b.lanes}; }
inline Mask operator==(Pack a, Pack b) { return {a.lanes == b.lanes}; }
#endif
inline Mask operator>(Pack a, Pack b) { return b < a; }
inline Mask operator>=(Pack a, Pack b) { return b <= a; }
inline Mask operator!=(Pack a, Pack b) { return !(a == b); }

// On x86, GCC 12 finds none of the next instructions by itself.

inline Pack where(Mask mask, Pack a, Pack b) {
#if defined(__AVX512DQ__)
  return Pack(_mm512_mask_blend_pd(mask.bits, b.lanes, a.lanes));
#elif defined(__AVX__)
  return Pack(_mm256_blendv_pd(b.lanes, a.lanes, std::bit_cast<__m256d>(mask.bits)));
#else
  const auto chosen = std::bit_cast<Bits>(mask.bits);
  return from_bits((chosen & bits_of(a)) | (~chosen & bits_of(b)));
#endif
}

#if defined(__AVX512DQ__)
#define MOMENTA_X86(name) _mm512_##name##_pd
#elif defined(__AVX__)
#define MOMENTA_X86(name) _mm256_##name##_pd
#elif defined(__SSE2__)
#define MOMENTA_X86(name) _mm_##name##_pd
#endif

template <class Function>
inline Pack lane_by_lane(Pack x, Function function) {
  for (int i = 0; i < Pack::kLanes; ++i) x.lanes[i] = function(x.lanes[i]);
  return x;
}

#if defined(MOMENTA_X86)
inline Pack min(Pack a, Pack b) { return Pack(MOMENTA_X86(min)(b.lanes, a.lanes)); }
inline Pack max(Pack a, Pack b) { return Pack(MOMENTA_X86(max)(b.lanes, a.lanes)); }
inline Pack sqrt(Pack x) { return Pack(MOMENTA_X86(sqrt)(x.lanes)); }
#else
inline Pack min(Pack a, Pack b) { return where(b < a, b, a); }
inline Pack max(Pack a, Pack b) { return where(a < b, b, a); }
inline Pack sqrt(Pack x) {
  return lane_by_lane(x, [](double value) { return std::sqrt(value); });
}
#endif

inline Pack floor(Pack x) {
#if defined(__SSE4_1__)
  return Pack(MOMENTA_X86(floor)(x.lanes));
#else
  return lane_by_lane(x, [](double value) { return std::floor(value); });
#endif
}
#undef MOMENTA_X86

/// The whole product of each lane's low 32 bits with a factor.
inline Bits wide_product(Bits words, std::uint32_t factor) {
  const Bits factors = Bits{} + factor;
#if defined(__AVX512DQ__)
  return Bits(_mm512_mul_epu32(__m512i(words), __m512i(factors)));
#elif defined(__AVX2__)
  return Bits(_mm256_mul_epu32(__m256i(words), __m256i(factors)));
#elif defined(__SSE2__) && !defined(__AVX__)
  return Bits(_mm_mul_epu32(__m128i(words), __m128i(factors)));
#else
  return (words & 0xFFFFFFFF) * factors;
#endif
}

inline Pack abs(Pack x) { return from_bits(bits_of(x) & ~bits_of(-0.0)); }

}  // namespace momenta::simd
