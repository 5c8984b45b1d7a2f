// A shared matrix times each run's vector. Each sum goes over the columns in order, whether the
// lanes hold many runs or the rows of one, so a run's bits do not depend on its batch.
#pragma once

#include "kernels/scalar/views.hpp"
#include "src/backends/band_matrix.hpp"

namespace momenta::detail {

/// A run in each lane.
template <class Real>
void multiply_tile(const BandMatrix& matrix, const Real* from, Real* to) {
  constexpr int kAtOnce = 8;  // Sums, which hide the latency of a multiply-add.
  const BandMatrix::Band used = matrix.used_part([&](int j) { return any(from[j] != 0.0); });
  for (int row = 0; row < matrix.panels() * BandMatrix::kRows; row += kAtOnce) {
    const int p = row / BandMatrix::kRows;
    const BandMatrix::Band band = BandMatrix::overlap(used, matrix.panel(p));
    std::array<Real, kAtOnce> sums;
    unrolled<kAtOnce>([&](int r) MOMENTA_LAMBDA { sums[r] = 0.0; });
    for (int j = band.first; j < band.end; ++j) {
      const double* entries = matrix.column(p, j) + row % BandMatrix::kRows;
      const Real x = from[j];
      unrolled<kAtOnce>([&](int r) MOMENTA_LAMBDA { sums[r] += x * entries[r]; });
    }
    unrolled<kAtOnce>([&](int r) MOMENTA_LAMBDA { to[row + r] = sums[r]; });
  }
}

/// One run, with consecutive entries in the lanes.
template <class Real>
void multiply_lone(const BandMatrix& matrix, const Real* from, Real* to) {
  matrix.times<Real>(reinterpret_cast<const double*>(from), reinterpret_cast<double*>(to));
}

}  // namespace momenta::detail
