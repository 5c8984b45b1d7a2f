// The CPU executor's scalar: one double in each SIMD lane.
#pragma once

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

}  // namespace momenta::simd
