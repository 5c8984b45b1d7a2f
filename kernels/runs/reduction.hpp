// Sums and maxima over a run's points, in slices that a GPU takes side by side.
#pragma once

#include "kernels/scalar/arena.hpp"

namespace momenta::detail {

/// One of the equal parts into which a run's work is cut.
struct Slice {
  int index;
  int count;
};

/// A reduction's results are `sums` sums, followed by `maxima` maxima.
struct Results {
  int sums = 0;
  int maxima = 0;
};

template <class Real>
class Totals {
 public:
  Totals(Arena& arena, int size) : partial_(arena.table<Real>(arena.slices(), size)) {}

  /// Clears a slice's own results, for it to add to.
  template <class Run>
  MOMENTA_INLINE auto start(Run run, int slice, Results results) {
    const auto own = partial_.row(run, slice);
    for (int k = 0; k < results.sums; ++k) own[k] = 0.0;
    for (int k = 0; k < results.maxima; ++k) own[results.sums + k] = -kInfinity;
    return own;
  }

  /// Or takes results that a slice has kept in registers.
  template <class Run, class Array>
  MOMENTA_INLINE void keep(Run run, int slice, int count, const Array& results) {
    for (int k = 0; k < count; ++k) partial_(run, slice, k) = results[k];
  }

  /// Folds one result of all slices into the first, always in the same order.
  template <class Run>
  MOMENTA_INLINE void combine(Run run, int slices, int result, bool is_sum) {
    Real combined = partial_(run, 0, result);
    for (int slice = 1; slice < slices; ++slice) {
      const Real part = partial_(run, slice, result);
      combined = is_sum ? combined + part : max(combined, part);
    }
    partial_(run, 0, result) = combined;
  }

  /// The results, once the reduction is over.
  template <class Run>
  MOMENTA_INLINE auto operator[](Run run) const {
    return partial_.row(run, 0);
  }

 private:
  Table<Real> partial_;
};

struct CombineSlices {
  Results results;
  int slices;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Totals<Real>& totals) const {
    for (int k = 0; k < results.sums + results.maxima; ++k)
      totals.combine(run, slices, k, k < results.sums);
  }
};

/// Raises a running maximum. A NaN leaves it as it is.
template <class Real, class Value>
MOMENTA_INLINE void raise(Real& maximum, const Value& candidate) {
  value(maximum) = max(value(maximum), candidate);
}

}  // namespace momenta::detail
