// Sums and maxima over a run's points, in slices that a GPU takes side by side.
#pragma once

#include "kernels/scalar/arena.hpp"

namespace momenta::detail {

/// One of the equal parts into which a run's work is cut.
struct Slice {
  int index;
  int count;

  /// Its share of so many items is from first() up to end().
  MOMENTA_INLINE int first(int items) const { return items * index / count; }
  MOMENTA_INLINE int end(int items) const { return items * (index + 1) / count; }
};

/// A reduction's results are `sums` sums, followed by `maxima` maxima.
struct Results {
  int sums = 0;
  int maxima = 0;
};

/// Row 0 has a run's results. If there are several slices, each has a row after that for its own.
template <class Real>
struct Totals {
  Table<Real> rows;

  Totals(Arena& arena, int size)
      : rows(arena.table<Real>(arena.slices() == 1 ? 1 : 1 + arena.slices(), size)) {}

  /// Clears a slice's own results, for it to add to.
  template <class Run>
  MOMENTA_INLINE auto start(Run run, Slice slice, Results results) {
    const auto own = rows.row(run, row_of(slice));
    for (int k = 0; k < results.sums; ++k) own[k] = 0.0;
    for (int k = 0; k < results.maxima; ++k) own[results.sums + k] = -kInfinity;
    return own;
  }

  /// Or takes results that a slice has kept in registers.
  template <class Run, class Array>
  MOMENTA_INLINE void keep(Run run, Slice slice, int count, const Array& results) {
    for (int k = 0; k < count; ++k) rows(run, row_of(slice), k) = results[k];
  }

  /// The results, once the reduction is over.
  template <class Run>
  MOMENTA_INLINE auto operator[](Run run) const {
    return rows.row(run, 0);
  }

  MOMENTA_INLINE static int row_of(Slice slice) { return slice.count == 1 ? 0 : 1 + slice.index; }
};

/// Raises a running maximum. A NaN leaves it as it is.
template <class Real, class Value>
MOMENTA_INLINE void raise(Real& maximum, const Value& candidate) {
  value(maximum) = max(value(maximum), candidate);
}

}  // namespace momenta::detail
