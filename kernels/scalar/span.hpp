// One run's elements: a pointer that, in a checked build, knows its bounds.
#pragma once

#include <cstddef>

#include "kernels/scalar/check.hpp"
#include "kernels/scalar/scalar.hpp"

namespace momenta::detail {

/// The number of elements that may be reached. Outside a checked build it is empty.
class Extent {
 public:
  Extent() = default;
#ifdef MOMENTA_CHECKED
  MOMENTA_HD explicit Extent(std::ptrdiff_t size) : size_(size) {}
  MOMENTA_HD void check(std::ptrdiff_t index) const { MOMENTA_ASSERT(index >= 0 && index < size_); }
  MOMENTA_HD Extent after(std::ptrdiff_t skipped) const {
    MOMENTA_ASSERT(skipped >= 0 && skipped <= size_);
    return Extent(size_ - skipped);
  }

 private:
  std::ptrdiff_t size_ = 0;
#else
  MOMENTA_INLINE explicit Extent(std::ptrdiff_t /*size*/) {}
  MOMENTA_INLINE void check(std::ptrdiff_t /*index*/) const {}
  MOMENTA_INLINE Extent after(std::ptrdiff_t /*skipped*/) const { return {}; }
#endif
};

template <class T>
struct Span : Extent {
  T* data = nullptr;

  Span() = default;
  MOMENTA_INLINE Span(T* first, Extent extent) : Extent(extent), data(first) {}

  MOMENTA_INLINE T& operator[](std::ptrdiff_t i) const {
    check(i);
    return data[i];
  }
  MOMENTA_INLINE Span operator+(std::ptrdiff_t i) const { return {data + i, after(i)}; }
  MOMENTA_INLINE Span limited(std::ptrdiff_t count) const {
    after(count);
    return {data, Extent(count)};
  }

  /// The bare pointer, for a routine that reaches `count` elements.
  MOMENTA_INLINE T* first(std::ptrdiff_t count) const {
    check(count - 1);
    return data;
  }
};

template <class T>
struct Strided : Extent {
  T* data = nullptr;
  std::ptrdiff_t stride = 0;

  Strided() = default;
  MOMENTA_INLINE Strided(T* first, std::ptrdiff_t step, Extent extent)
      : Extent(extent), data(first), stride(step) {}

  MOMENTA_INLINE T& operator[](std::ptrdiff_t i) const {
    check(i);
    return data[i * stride];
  }
  MOMENTA_INLINE Strided operator+(std::ptrdiff_t i) const {
    return {data + i * stride, stride, after(i)};
  }
  MOMENTA_INLINE Strided limited(std::ptrdiff_t count) const {
    after(count);
    return {data, stride, Extent(count)};
  }
};

}  // namespace momenta::detail
