// Algorithm 1, first half: the Gram and Hankel matrices, in the orthonormal Hermite basis.
//
// A run of lower order n has its matrices padded past degree n - 1, the Gram matrix with the
// identity and the others with zeros, so that shapes never change. Its spare nodes then get no
// weight. A run that is not being built for is all padding, so no solver ever meets a NaN.
#pragma once

#include "kernels/quadrature/deconvolution.hpp"
#include "kernels/runs/matrices.hpp"

namespace momenta::detail {

/// What the matrices were last gathered from.
template <class Real>
struct Gathered {
  Cell<ValueOf<Real>> order;
  Field<Real> moments;   ///< Of the deconvolved z / sqrt(1 - s), which has unit variance again.
  Field<Real> diagonal;  ///< Of the Gram matrix.

  Gathered(Arena& arena, const Shape& shape)
      : order(arena.cell<ValueOf<Real>>()),
        moments(arena.field<Real>(shape.moments)),
        diagonal(arena.field<Real>(shape.basis)) {}
};

/// Leaves the moments of z / scale.
template <class Run, class Real>
MOMENTA_INLINE void rescale(Run run, const Tables& tables, const Law<Real>& law,
                            ValueOf<Real> inverse_scale, Field<Real>& moments) {
  ValueOf<Real> power = 1.0;
  for (int k = 0; k < law.shape.moments; ++k) {
    if (k > 0 && tables.degrees[k] > tables.degrees[k - 1]) power *= inverse_scale;
    moments[run][k] = law.moments[run][k] * power;
  }
}

/// One entry of a matrix, whose terms start at start[0] and end at start[1].
template <class Moments>
MOMENTA_INLINE auto gather(const Tables& tables, Span<const int> start, Moments moments) {
  const auto term = [&](int k) MOMENTA_LAMBDA {
    return tables.gather_terms[k].coefficient * moments[tables.gather_terms[k].moment];
  };
  auto sum = term(start[0]);
  for (int k = start[0] + 1; k < start[1]; ++k) sum += term(k);
  return sum;
}

/// G = E[p pᵀ] and H_i = E[z_i p pᵀ], for the draft's order and kernel.
struct GatherMatrices {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building, const Tables& tables,
                             const Law<Real>& law, const Draft<Real>& draft,
                             Gathered<Real>& gathered, Matrices<Real>& matrices) const {
    const int size = matrices.size;
    const ValueOf<Real> order = gathered.order(run) = where(building(run), draft.order(run), 0.0);
    rescale(run, tables, law, where(order > 1.0, 1.0 / sqrt(1.0 - draft.kernel_variance(run)), 0.0),
            gathered.moments);
    const auto moments = gathered.moments[run];
    for (int axis = -1; axis < matrices.axes(); ++axis) {
      const bool is_gram = axis < 0;
      const auto matrix = is_gram ? matrices.gram(run) : matrices.hankel(run, axis);
      for (int column = 0; column < size; ++column) {
        const auto start = tables.gather_starts + ((1 + axis) * size + column) * size;
        for (int row = column; row < size; ++row) {
          const Real sum = gather(tables, start + row, moments);
          const auto inside = order > static_cast<double>(tables.degrees[row]);
          const Real entry = where(inside, sum, is_gram && row == column ? 1.0 : 0.0);
          matrix[column * size + row] = entry;
          if (!is_gram) matrix[row * size + column] = entry;
        }
        if (is_gram) gathered.diagonal[run][column] = matrix[column * size + column];
      }
    }
  }
};

/// Lowers the draft's order to the largest whose pivots are all sound.
struct CheckPivots {
  double least_pivot;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building, const Tables& tables,
                             const Gathered<Real>& gathered, const Matrices<Real>& matrices,
                             Draft<Real>& draft) const {
    ValueOf<Real> order = gathered.order(run);
    for (int k = 0; k < matrices.size; ++k) {
      const Real root = matrices.gram(run)[k * matrices.size + k];
      const auto sound = root * root > least_pivot * gathered.diagonal[run][k] && root > 0.0;
      set(!sound, order, min(order, static_cast<double>(tables.degrees[k])));
    }
    set(building(run), draft.order(run), order);
  }
};

/// Pads L and each H_i past a lowered order. The leading block of a factor is the factor of the
/// leading block, so nothing need be factored again.
struct PadMatrices {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Tables& tables, const Gathered<Real>& gathered,
                             const Draft<Real>& draft, Matrices<Real>& matrices) const {
    const auto lowered = draft.order(run) < gathered.order(run);
    if (!any(lowered)) return;
    const int size = matrices.size;
    for (int row = 0; row < size; ++row) {
      const auto outside = lowered && draft.order(run) <= static_cast<double>(tables.degrees[row]);
      for (int column = 0; column <= row; ++column) {
        set(outside, matrices.gram(run)[column * size + row], row == column ? 1.0 : 0.0);
        for (int axis = 0; axis < matrices.axes(); ++axis) {
          set(outside, matrices.hankel(run, axis)[column * size + row], 0.0);
          set(outside, matrices.hankel(run, axis)[row * size + column], 0.0);
        }
      }
    }
  }
};

/// Row i of the Gram matrix's Cholesky factor, which is stored row by row with its diagonal
/// inverted. Returns whether its pivot is sound; if not, that polynomial is left out.
template <class Moments, class Lower>
MOMENTA_INLINE auto factor_row(int i, int size, double least_pivot, const Tables& tables,
                               Moments moments, Lower lower) {
  const auto row = lower + triangle(i);
  const auto entry = [&](int j) MOMENTA_LAMBDA {
    return gather(tables, tables.gather_starts + (j * size + i), moments);
  };
  const auto diagonal = entry(i);
  auto pivot = diagonal;
  for (int j = 0; j < i; ++j) {
    const auto above = lower + triangle(j);
    auto rest = entry(j);
    for (int k = 0; k < j; ++k) rest -= row[k] * above[k];
    row[j] = rest * above[j];
    pivot -= row[j] * row[j];
  }
  const auto sound = pivot > least_pivot * diagonal && pivot > 0.0;
  row[i] = where(sound, 1.0 / sqrt(pivot), 0.0);
  return sound;
}

/// The search of deconvolution.hpp. A trial needs only the pivots, and none after the first that is
/// unsound, so it factors in scratch of its own.
struct ChooseWidth {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building,
                             const QuadratureSettings& settings, const Tables& tables,
                             const Law<Real>& law, const KernelDensity<Real>& density,
                             Gathered<Real>& gathered, Field<Real>& scratch, Guesses<Real>& guesses,
                             Draft<Real>& draft) const {
    const int size = law.shape.basis;
    BeginDensity{law.shape.order, settings.least_odds}(run, density, draft);
    search_width(run, building, settings, guesses, draft, [&](Real odds, MaskOf<Real> open) {
      rescale(run, tables, law, sqrt(1.0 + odds), gathered.moments);
      Real order = law.shape.order;
      for (int i = 0; i < size && any(open); ++i) {
        const auto sound =
            factor_row(i, size, settings.least_pivot, tables, gathered.moments[run], scratch[run]);
        set(open && !sound, order, tables.degrees[i]);
        open = open && sound;
      }
      return order;
    });
  }
};

}  // namespace momenta::detail
