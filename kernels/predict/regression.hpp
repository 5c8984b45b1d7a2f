// What a smoother needs of a prediction: the regression of the state before it on the state after.
//
// Let p and q be the orthonormal Hermite polynomials of degree below N, in the frames before and
// after a step. With C = E[p qᵀ] and G = E[q qᵀ], the best polynomial guess of p from the next
// state is C G⁻¹ q. Later rows tell of the state only through the next one, so the smoothed means
// of p and q obey the same equation. That is the step of Rauch, Tung and Striebel, with no
// transition density.
#pragma once

#include "kernels/quadrature/gram.hpp"

namespace momenta::detail {

/// The product of those matrices over a row's substeps.
template <class Real>
struct Regression {
  Field<Real> origin;  ///< The frame of p,
  Table<Real> basis;
  Table<Real> gain;  ///< and C G⁻¹, onto the predicted law's frame.

  Regression(Arena& arena, int states, int size)
      : origin(arena.field<Real>(states)),
        basis(arena.table<Real>(states, states)),
        gain(arena.table<Real>(size, size)) {}
};

/// That of a row with no substeps.
struct BeginRegression {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Law<Real>& law, Regression<Real>& regression) const {
    for (int i = 0; i < law.shape.states; ++i) {
      regression.origin[run][i] = law.mean[run][i];
      for (int j = 0; j <= i; ++j) regression.basis(run, i, j) = law.factor(run, i, j);
    }
    for (int i = 0; i < law.shape.basis; ++i) {
      for (int j = 0; j < law.shape.basis; ++j) regression.gain(run, i, j) = i == j ? 1.0 : 0.0;
    }
  }
};

template <class Real>
struct RegressionScratch {
  Table<Real> step;         ///< C, and then C G⁻¹.
  Field<Real> lower;        ///< The factor of G.
  Table<Real> polynomials;  ///< He_n at each coordinate of each axis.

  RegressionScratch(Arena& arena, const Shape& shape, int size, int side)
      : step(arena.table<Real>(size, size)),
        lower(arena.field<Real>(triangle(size))),
        polynomials(arena.table<Real>(size > 0 ? shape.states * side : 0, shape.order)) {}
};

/// Follows a step. `program` gives a node's weighted E[He_n] / n! in the new frame. The rule of a
/// later substep lies in the frame that the one before ended in.
struct Regress {
  bool is_first;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, const Tables& tables,
                             const Program& program, const Cloud<Real>& nodes, const Law<Real>& law,
                             Machine<Real>& machine, RegressionScratch<Real>& scratch,
                             Regression<Real>& regression) const {
    const auto moving = selection(run);
    if (!any(moving)) return;
    const int size = law.shape.basis;
    correlate(run, tables, program, nodes, machine, scratch);
    divide(run, tables, law, scratch);
    for (int i = 0; i < law.shape.states && is_first; ++i) {
      set(moving, regression.origin[run][i], nodes.origin[run][i]);
      for (int j = 0; j <= i; ++j) set(moving, regression.basis(run, i, j), nodes.basis(run, i, j));
    }
    const auto product = scratch.lower[run];
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) product[j] = is_first ? scratch.step(run, i, j) : Real(0.0);
      for (int k = 0; k < size && !is_first; ++k) {
        for (int j = 0; j < size; ++j)
          product[j] += regression.gain(run, i, k) * scratch.step(run, k, j);
      }
      for (int j = 0; j < size; ++j) set(moving, regression.gain(run, i, j), product[j]);
    }
  }

  template <class Run, class Real>
  MOMENTA_INLINE static void correlate(Run run, const Tables& tables, const Program& program,
                                       const Cloud<Real>& nodes, Machine<Real>& machine,
                                       RegressionScratch<Real>& scratch) {
    const int d = axes(run, nodes.states());
    const int size = scratch.step.rows;
    const int side = nodes.coordinate.columns;
    for (int k = 0; k < d * side; ++k) {
      const Real u = nodes.coordinate.entries[run][k];
      const auto he = scratch.polynomials.row(run, k);
      he[0] = 1.0;
      he[1] = u;
      for (int n = 2; n < scratch.polynomials.columns; ++n)
        he[n] = u * he[n - 1] - (n - 1.0) * he[n - 2];
    }
    for (int k = 0; k < size * size; ++k) scratch.step.entries[run][k] = 0.0;
    machine.prepare(run, program.per_step);
    Walk at = Walk::points(nodes.lattice(run), {0, 1});
    sweep(run, {0, 1}, nodes, machine,
          [&]<class Block>(const Block& block, int /*first*/, int /*used*/) {
            block.run(program);
            std::array<SmallVector<int>, Block::kWidth> places;
            for (SmallVector<int>& place : places) {
              for (int i = 0; i < d; ++i) place[i] = i * side + at[i];
              if (at.left() > 1) at.next();
            }
            for (int a = 0; a < size; ++a) {
              std::array<Real, Block::kWidth> p;
              unrolled<Block::kWidth>([&](int j) MOMENTA_LAMBDA {
                p[j] = scratch.polynomials(run, places[j][0], tables.exponents[a * d]);
                for (int i = 1; i < d; ++i)
                  p[j] *= scratch.polynomials(run, places[j][i], tables.exponents[a * d + i]);
              });
              const auto sums = scratch.step.row(run, a);
              for (int n = 0; n < size; ++n) {
                Real sum = sums[n];
                unrolled<Block::kWidth>(
                    [&](int j) MOMENTA_LAMBDA { sum += p[j] * block(program.outputs[n], j); });
                sums[n] = sum;
              }
            }
          });
  }

  /// Normalises the polynomials, and divides by G. All rows go together, as their chains overlap.
  template <class Run, class Real>
  MOMENTA_INLINE static void divide(Run run, const Tables& tables, const Law<Real>& law,
                                    RegressionScratch<Real>& scratch) {
    constexpr double kLeastPivot = 1e-9;  // Dividing by less would leave under seven digits.
    const int size = scratch.step.rows;
    const auto lower = scratch.lower[run];
    const auto subtract = [&](int j, int k, const Real factor) MOMENTA_LAMBDA {
      for (int a = 0; a < size; ++a) scratch.step(run, a, j) -= factor * scratch.step(run, a, k);
    };
    const auto scale = [&](int j, const Real factor) MOMENTA_LAMBDA {
      for (int a = 0; a < size; ++a) scratch.step(run, a, j) *= factor;
    };
    const Real share = 1.0 / scratch.step(run, 0, 0);  // Reweighted nodes do not add up to 1.
    for (int a = 0; a < size; ++a) {
      const Real factor = share / sqrt(tables.factorials[a]);
      for (int j = 0; j < size; ++j) scratch.step(run, a, j) *= factor;
    }
    for (int j = 0; j < size; ++j) {
      factor_row(j, size, kLeastPivot, tables, law.moments[run], lower);
      scale(j, sqrt(tables.factorials[j]));
      for (int k = 0; k < j; ++k) subtract(j, k, lower[triangle(j, k)]);
      scale(j, lower[triangle(j, j)]);
    }
    for (int j = size - 1; j >= 0; --j) {
      for (int k = j + 1; k < size; ++k) subtract(j, k, lower[triangle(k, j)]);
      scale(j, lower[triangle(j, j)]);
    }
  }
};

}  // namespace momenta::detail
