// Per-run arrays, as a kernel sees them on either executor.
//
// Element i of a view lies next to element i of the neighbouring runs, so a tile loads it as one
// register and a warp as one coalesced read.
//
// Views own nothing, so they go to a GPU by value. But a const view has const elements: a kernel
// cannot write to what it takes by const reference.
#pragma once

#include <cstddef>

#include "kernels/scalar/run.hpp"
#include "kernels/scalar/span.hpp"

namespace momenta::detail {

/// The run's own `size` elements, of an array that interleaves those of `runs` runs.
template <class T>
MOMENTA_INLINE Span<T> span_of(Tile /*tile*/, T* data, std::ptrdiff_t runs, int size) {
  MOMENTA_ASSERT(runs == 1);
  return {data, Extent(size)};
}

template <class T>
MOMENTA_INLINE Strided<T> span_of(Thread thread, T* data, std::ptrdiff_t runs, int size) {
  MOMENTA_ASSERT(thread.index < static_cast<std::size_t>(runs));
  return {data + thread.index, runs, Extent(size)};
}

template <class T, class Run>
using SpanOf = decltype(span_of<T>(Run{}, nullptr, 0, 0));

/// A vector for each run.
template <class T>
struct Field {
  T* data = nullptr;
  std::ptrdiff_t runs = 0;
  int size = 0;

  template <class Run>
  MOMENTA_INLINE SpanOf<T, Run> operator[](Run run) {
    return span_of<T>(run, data, runs, size);
  }
  template <class Run>
  MOMENTA_INLINE SpanOf<const T, Run> operator[](Run run) const {
    return span_of<const T>(run, data, runs, size);
  }

  Field part(int first, int count) {
    MOMENTA_ASSERT(first >= 0 && first + count <= size);
    return {data == nullptr ? nullptr : data + first * runs, runs, count};
  }
};

/// One value for each run.
template <class T>
struct Cell {
  Field<T> entries;

  template <class Run>
  MOMENTA_INLINE T& operator()(Run run) {
    return entries[run][0];
  }
  template <class Run>
  MOMENTA_INLINE const T& operator()(Run run) const {
    return entries[run][0];
  }
};

/// A matrix for each run, row by row.
template <class T>
struct Table {
  Field<T> entries;
  int rows = 0;
  int columns = 0;

  template <class Run>
  MOMENTA_INLINE SpanOf<T, Run> row(Run run, int i) {
    MOMENTA_ASSERT(i >= 0 && i < rows);
    return (entries[run] + i * columns).limited(columns);
  }
  template <class Run>
  MOMENTA_INLINE SpanOf<const T, Run> row(Run run, int i) const {
    MOMENTA_ASSERT(i >= 0 && i < rows);
    return (entries[run] + i * columns).limited(columns);
  }

  template <class Run>
  MOMENTA_INLINE T& operator()(Run run, int i, int j) {
    return row(run, i)[j];
  }
  template <class Run>
  MOMENTA_INLINE const T& operator()(Run run, int i, int j) const {
    return row(run, i)[j];
  }
};

/// For each run, some arrays of one size. Unlike the other views they are not interleaved: each is
/// in one piece, as a library of linear algebra wants it.
template <class T>
struct Blocks {
  T* data = nullptr;
  int kinds = 0;
  int size = 0;

  template <class Run>
  MOMENTA_INLINE Span<T> operator()(Run run, int kind = 0) {
    return {first(run, kind), Extent(size)};
  }
  template <class Run>
  MOMENTA_INLINE Span<const T> operator()(Run run, int kind = 0) const {
    return {first(run, kind), Extent(size)};
  }

  MOMENTA_INLINE T* first(Tile /*tile*/, int kind = 0) const { return first(Thread{0}, kind); }
  MOMENTA_INLINE T* first(Thread thread, int kind = 0) const {
    MOMENTA_ASSERT(kind >= 0 && kind < kinds);
    return data + (thread.index * kinds + kind) * size;
  }
};

/// Copies one lane of a field out to the caller, and returns the place after it.
template <class Run, class T>
MOMENTA_INLINE double* store_lane(Run run, int i, const Field<T>& field, double* to) {
  for (int k = 0; k < field.size; ++k) to[k] = lane(value(field[run][k]), i);
  return to + field.size;
}

template <class Run, class T>
MOMENTA_INLINE const double* load_lane(Run run, int i, const double* from, Field<T>& field) {
  for (int k = 0; k < field.size; ++k) lane(value(field[run][k]), i) = from[k];
  return from + field.size;
}

}  // namespace momenta::detail
