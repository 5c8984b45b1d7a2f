// A normal law whose covariance is kept as L D Lᵀ, with L unit lower triangular and D diagonal.
//
// D_j is the variance of state j given those before it. Every step makes D by sums and ratios of
// positive numbers, so a prior of 1e300 and a sensor of 1e-12 can meet, and any variance may be
// zero. No root is taken, so dual numbers pass through a zero too.
#pragma once

#include "kernels/rows/rows.hpp"

namespace momenta::detail {

template <class Real>
struct FactoredLaw {
  Field<Real> mean;
  Table<Real> lower;  ///< L, with its ones and zeros.
  Field<Real> variances;

  FactoredLaw(Arena& arena, int states)
      : mean(arena.field<Real>(states)),
        lower(arena.table<Real>(states, states)),
        variances(arena.field<Real>(states)) {}

  MOMENTA_INLINE int size() const { return mean.size; }

  /// Makes the states from `first` on exactly zero.
  template <class Run>
  MOMENTA_INLINE void clear(Run run, MaskOf<Real> mask, int first = 0) {
    for (int i = first; i < size(); ++i) {
      set(mask, mean[run][i], 0.0);
      set(mask, variances[run][i], 0.0);
      for (int j = 0; j < size(); ++j) set(mask, lower(run, i, j), i == j ? 1.0 : 0.0);
    }
  }

  /// Calls visit(entry) in the order of a stored law of the first so many states: each state's
  /// mean, its row of L before the diagonal, and its D.
  template <class Law, class Run, class Visit>
  MOMENTA_INLINE static void each_stored(Law& law, Run run, int states, Visit visit) {
    for (int i = 0; i < states; ++i) {
      visit(law.mean[run][i]);
      for (int j = 0; j < i; ++j) visit(law.lower(run, i, j));
      visit(law.variances[run][i]);
    }
  }
};

MOMENTA_HD constexpr int factored_size(int states) { return states * (states + 3) / 2; }

/// A variance below this is zero: its inverse must be finite, and subnormal numbers are slow.
inline constexpr double kLeastFactoredVariance = 1e-300;

/// A sum that is below this share of its terms is their rounding. Left as it is, it would carry
/// 1e-32 of a vague variance into a direction that has none of it.
inline constexpr double kCancelled = 1e-12;

/// 1 / variance, or 0 if there is none. The slopes do without the square, which could overflow.
template <class Real>
MOMENTA_INLINE Real precision_of(const Real& variance) {
  const auto inverse = where(value(variance) > kLeastFactoredVariance, 1.0 / value(variance), 0.0);
  Real result = inverse;
  if constexpr (HasDerivatives<Real>) {
    for (int k = 0; k < kDerivatives<Real>; ++k)
      result.slope[k] = -(variance.slope[k] * inverse) * inverse;
  }
  return result;
}

/// The sizes of a value and of each of its slopes.
template <class Real>
MOMENTA_INLINE Real sizes_of(Real x) {
  value(x) = abs(value(x));
  if constexpr (HasDerivatives<Real>) {
    for (auto& slope : x.slope) slope = abs(slope);
  }
  return x;
}

/// The sum, with zero for its value or a slope that is below `share` of the terms'.
template <class Real>
MOMENTA_INLINE Real unless_cancelled(Real sum, const Real& terms, ValueOf<Real> share) {
  set(abs(value(sum)) < share * abs(value(terms)), value(sum), 0.0);
  if constexpr (HasDerivatives<Real>) {
    for (int k = 0; k < kDerivatives<Real>; ++k)
      set(abs(sum.slope[k]) < share * abs(terms.slope[k]), sum.slope[k], 0.0);
  }
  return sum;
}

/// keep(i, j, Σ left(i)[k] right(j)[k stride]), in blocks whose sums stay in registers. For the
/// columns from j to j + 3, span(j) gives the first and the end of the k that matter, and the first
/// row.
template <class Real, class Left, class Right, class Reach, class Keep>
MOMENTA_INLINE void multiply_in_blocks(int rows, int columns, Left left, Right right,
                                       std::ptrdiff_t stride, Reach span, Keep keep) {
  constexpr int kRows = 2;  // 8 sums and their 6 operands fit in 16 registers.
  constexpr int kColumns = 4;
  for (int j = 0; j < columns; j += kColumns) {
    const auto [first, end, first_row] = span(j);
    const auto column = [&](int c) MOMENTA_LAMBDA { return right(std::min(j + c, columns - 1)); };
    const std::array others{column(0), column(1), column(2), column(3)};
    for (int i = first_row; i < rows; i += kRows) {
      const std::array factors{left(i), left(std::min(i + 1, rows - 1))};
      std::array<Real, kRows * kColumns> sums;
      unrolled<kRows * kColumns>([&](int at) MOMENTA_LAMBDA { sums[at] = 0.0; });
      for (std::ptrdiff_t k = first; k < end; ++k) {
        unrolled<kRows * kColumns>([&](int at) MOMENTA_LAMBDA {
          sums[at] += factors[at % kRows][k] * others[at / kRows][k * stride];
        });
      }
      unrolled<kRows * kColumns>([&](int at) MOMENTA_LAMBDA {
        if (i + at % kRows < rows && j + at / kRows < columns)
          keep(i + at % kRows, j + at / kRows, sums[at]);
      });
    }
  }
}

}  // namespace momenta::detail
