// Several packs as one scalar.
#pragma once

#include <array>

#include "kernels/scalar/pack_functions.hpp"
#include "kernels/scalar/scalar.hpp"

namespace momenta::simd {

/// The array of part(k).
template <class Result, class Part>
MOMENTA_INLINE Result of_parts(Part part) {
  Result result;
  MOMENTA_UNROLL
  for (std::size_t k = 0; k < result.parts.size(); ++k) result.parts[k] = part(k);
  return result;
}

#define MOMENTA_UNARY(Result, name, Argument, call)                                  \
  friend MOMENTA_INLINE Result name(const Argument& x) {                             \
    return of_parts<Result>([&](int k) MOMENTA_LAMBDA { return call(x.parts[k]); }); \
  }
#define MOMENTA_BINARY(Result, name, Argument)                                                   \
  friend MOMENTA_INLINE Result name(const Argument& a, const Argument& b) {                      \
    return of_parts<Result>([&](int k) MOMENTA_LAMBDA { return name(a.parts[k], b.parts[k]); }); \
  }
#define MOMENTA_FUNCTION(name) MOMENTA_UNARY(Wide, name, Wide, name)

template <int Count>
struct WideMask {
  std::array<Mask, Count> parts;

  MOMENTA_UNARY(WideMask, operator!, WideMask, !)
  MOMENTA_BINARY(WideMask, operator&&, WideMask)
  MOMENTA_BINARY(WideMask, operator||, WideMask)

  friend MOMENTA_INLINE bool any(const WideMask& mask) {
    Mask either = mask.parts[0];
    for (int k = 1; k < Count; ++k) either = either || mask.parts[k];
    return any(either);
  }
};

template <int Count>
struct Wide {
  std::array<Pack, Count> parts;

  Wide() = default;
  MOMENTA_INLINE Wide(double value) { parts.fill(value); }  // NOLINT(*-explicit-*)

  MOMENTA_INLINE Wide& operator+=(const Wide& other) { return *this = *this + other; }
  MOMENTA_INLINE Wide& operator-=(const Wide& other) { return *this = *this - other; }
  MOMENTA_INLINE Wide& operator*=(const Wide& other) { return *this = *this * other; }

  MOMENTA_UNARY(Wide, operator-, Wide, -)
  MOMENTA_BINARY(Wide, operator+, Wide)
  MOMENTA_BINARY(Wide, operator-, Wide)
  MOMENTA_BINARY(Wide, operator*, Wide)
  MOMENTA_BINARY(Wide, operator/, Wide)
  MOMENTA_BINARY(Wide, min, Wide)
  MOMENTA_BINARY(Wide, max, Wide)
  MOMENTA_BINARY(WideMask<Count>, operator<, Wide)
  MOMENTA_BINARY(WideMask<Count>, operator<=, Wide)
  MOMENTA_BINARY(WideMask<Count>, operator>, Wide)
  MOMENTA_BINARY(WideMask<Count>, operator>=, Wide)
  MOMENTA_BINARY(WideMask<Count>, operator==, Wide)
  MOMENTA_FUNCTION(abs)
  MOMENTA_FUNCTION(floor)
  MOMENTA_FUNCTION(sqrt)
  MOMENTA_FUNCTION(exp)
  MOMENTA_FUNCTION(exp_in_range)
  MOMENTA_FUNCTION(expm1)
  MOMENTA_FUNCTION(log)
  MOMENTA_FUNCTION(log1p)
  MOMENTA_FUNCTION(tanh)
  MOMENTA_FUNCTION(atan)
  MOMENTA_FUNCTION(erfc)
  MOMENTA_FUNCTION(sin)
  MOMENTA_FUNCTION(cos)

  friend MOMENTA_INLINE double sum_of_lanes(const Wide& x) {
    Pack sum = x.parts[0];
    for (int k = 1; k < Count; ++k) sum += x.parts[k];
    return detail::sum_of_lanes(sum);
  }

  friend MOMENTA_INLINE Wide where(const WideMask<Count>& mask, const Wide& a, const Wide& b) {
    return of_parts<Wide>(
        [&](int k) MOMENTA_LAMBDA { return where(mask.parts[k], a.parts[k], b.parts[k]); });
  }
};

template <int Count>
MOMENTA_INLINE Wide<Count> where(const WideMask<Count>& mask, double a, double b) {
  return where(mask, Wide<Count>(a), Wide<Count>(b));
}

/// A 64-bit word for each of its lanes.
template <int Count>
struct WideWord {
  std::array<Bits, Count> parts;

  WideWord() = default;
  // NOLINTNEXTLINE(*-explicit-*)
  MOMENTA_INLINE WideWord(std::uint64_t word) { parts.fill(Bits{} + word); }

#define MOMENTA_BITWISE(symbol)                                                                    \
  friend MOMENTA_INLINE WideWord operator symbol(const WideWord& a, const WideWord& b) {           \
    return of_parts<WideWord>([&](int k) MOMENTA_LAMBDA { return a.parts[k] symbol b.parts[k]; }); \
  }
  MOMENTA_BITWISE(+)
  MOMENTA_BITWISE(&)
  MOMENTA_BITWISE(|)
  MOMENTA_BITWISE(^)
  MOMENTA_BITWISE(<<)
  MOMENTA_BITWISE(>>)
#undef MOMENTA_BITWISE

  friend MOMENTA_INLINE WideWord wide_product(const WideWord& words, std::uint32_t factor) {
    return of_parts<WideWord>([&](int k)
                                  MOMENTA_LAMBDA { return wide_product(words.parts[k], factor); });
  }
};

template <int Count>
MOMENTA_INLINE WideWord<Count> lane_numbers(const Wide<Count>& /*scalar*/) {
  WideWord<Count> numbers = 0;
  for (int i = 0; i < Count * Pack::kLanes; ++i)
    numbers.parts[i / Pack::kLanes][i % Pack::kLanes] = i;
  return numbers;
}

#undef MOMENTA_UNARY
#undef MOMENTA_BINARY
#undef MOMENTA_FUNCTION

}  // namespace momenta::simd
