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
  for (int row = 0; row < matrix.panels() * BandMatrix::kRows; row += kAtOnce) {
    const int p = row / BandMatrix::kRows;
    const BandMatrix::Band band = matrix.panel(p);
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

/// One run, which all lanes hold.
template <class Real>
void multiply_lone(const BandMatrix& matrix, const Real* from, Real* to) {
  constexpr int kPacks = BandMatrix::kRows / kLanes<Real>;
  for (int p = 0; p < matrix.panels(); ++p) {
    const BandMatrix::Band band = matrix.panel(p);
    std::array<Real, kPacks> sums;
    unrolled<kPacks>([&](int r) MOMENTA_LAMBDA { sums[r] = 0.0; });
    for (int j = band.first; j < band.end; ++j) {
      const double* entries = matrix.column(p, j);
      const Real x = from[j];
      unrolled<kPacks>([&](int r) MOMENTA_LAMBDA {
        sums[r] += x * load_lanes<Real>(entries + r * kLanes<Real>);
      });
    }
    std::array<double, BandMatrix::kRows> rows;
    unrolled<kPacks>([&](int r) MOMENTA_LAMBDA { store_lanes(sums[r], &rows[r * kLanes<Real>]); });
    for (int r = 0; r < BandMatrix::kRows; ++r) to[p * BandMatrix::kRows + r] = rows[r];
  }
}

}  // namespace momenta::detail
