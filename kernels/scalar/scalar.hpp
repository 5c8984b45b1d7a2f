// What a kernel may ask of its scalar: a double, a simd::Pack, or a Dual of either.
//
// Kernels never branch on a scalar. They compare to get a mask, choose with where(), and leave a
// loop only when no lane needs it. A scalar's Value is what remains without derivatives; every
// discrete choice, count and flag is a Value.
#pragma once

#include <cstring>
#include <type_traits>
#include <utility>

#include "momenta/detail/host_device.hpp"
#include "momenta/detail/law_support.hpp"
#include "momenta/math.hpp"

// Under a sanitizer, forced inlining and unrolling would take four times as long to compile.
#if defined(__SANITIZE_ADDRESS__)
#define MOMENTA_LAMBDA
#else
#define MOMENTA_LAMBDA __attribute__((always_inline))
#endif

#if defined(__CUDACC__)
#define MOMENTA_INLINE __host__ __device__ __forceinline__
#else
#define MOMENTA_INLINE inline MOMENTA_LAMBDA
#endif

/// Before a loop over a few values that must stay in registers.
#if defined(__CUDACC__) || defined(__SANITIZE_ADDRESS__)
#define MOMENTA_UNROLL
#else
#define MOMENTA_UNROLL _Pragma("GCC unroll 20")
#endif

#define MOMENTA_OUTLINE MOMENTA_HD __attribute__((noinline))

namespace momenta::detail {

/// The gap between 1 and the next double: twice the largest relative error of one operation.
inline constexpr double kEpsilon = 0x1p-52;

template <class T>
concept HasDerivatives = requires(T x) {
  x.slope;
};

template <class T>
MOMENTA_INLINE auto& value(T& x) {
  if constexpr (HasDerivatives<T>) {
    return x.value;
  } else {
    return x;
  }
}

template <class T>
MOMENTA_INLINE auto value(const T& x) {
  if constexpr (HasDerivatives<T>) {
    return x.value;
  } else {
    return x;
  }
}

template <class Real>
using ValueOf = decltype(value(std::declval<const Real&>()));

template <class Real>
using MaskOf = decltype(std::declval<ValueOf<Real>>() < 0.0);

template <class Real>
inline constexpr int kLanes = sizeof(ValueOf<Real>) / (sizeof(double));

template <class Real>
inline constexpr int kDerivatives = sizeof(Real) / (sizeof(ValueOf<Real>)) - 1;

template <class Value>
MOMENTA_INLINE double& lane(Value& x, int index) {
  return reinterpret_cast<double*>(&x)[index];
}

template <class Value>
MOMENTA_INLINE double lane(const Value& x, int index) {
  return reinterpret_cast<const double*>(&x)[index];
}

/// From, and to, as many doubles as it has lanes.
template <class Value>
MOMENTA_INLINE Value load_lanes(const double* from) {
  Value x;
  std::memcpy(static_cast<void*>(&x), from, sizeof x);
  return x;
}

template <class Value>
MOMENTA_INLINE void store_lanes(const Value& x, double* to) {
  std::memcpy(to, &x, sizeof x);
}

template <class Value>
MOMENTA_INLINE double sum_of_lanes(const Value& x) {
  double sum = 0;
  for (int i = 0; i < kLanes<Value>; ++i) sum += lane(x, i);
  return sum;
}

/// The largest lane of a count, as a loop bound that serves all lanes.
template <class Value>
MOMENTA_INLINE int most(Value count) {
  double largest = lane(count, 0);
  for (int i = 1; i < kLanes<Value>; ++i) largest = max(largest, lane(count, i));
  return static_cast<int>(largest);
}

template <class T>
MOMENTA_INLINE auto is_finite(const T& x) {
  return abs(value(x)) < kInfinity;
}

/// The largest size among a scalar's value and its derivatives.
template <class Real>
MOMENTA_INLINE ValueOf<Real> magnitude(const Real& x) {
  ValueOf<Real> size = abs(value(x));
  if constexpr (HasDerivatives<Real>) {
    for (const auto& slope : x.slope) size = max(size, abs(slope));
  }
  return size;
}

/// Assignment under a mask.
template <class Mask, class T>
MOMENTA_INLINE void set(const Mask& mask, T& target, std::type_identity_t<T> source) {
  target = where(mask, source, target);
}

/// A mask as a Value, 1 or 0, that can be stored.
template <class Mask>
MOMENTA_INLINE auto flag(const Mask& mask) {
  return where(mask, 1.0, 0.0);
}

/// exp(x) for x <= 0, cut to zero before products of it could be subnormal, which is slow.
template <class T>
MOMENTA_INLINE T decay(const T& x) {
  constexpr double kCut = -300;
  if constexpr (requires { exp_in_range(x); }) {
    return where(x > kCut, exp_in_range(x), T(0.0));
  } else {
    return where(x > kCut, exp(x), T(0.0));
  }
}

}  // namespace momenta::detail
