// A matrix that all runs of a batch share: the left factor of an executor's multiply().
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

#include "kernels/program/interpreter.hpp"

namespace momenta::detail {

/// A square matrix, in *panels* of some rows. Each holds only the columns between its first and its
/// last that are not zero, one after another.
class BandMatrix {
 public:
  static constexpr int kRows = 16;    ///< Of a panel: two registers of AVX-512.
  static constexpr int kColumns = 4;  ///< A panel's columns come in such groups.

  struct Band {
    int first, end;
  };
  struct Panel : Band {
    std::ptrdiff_t origin;  ///< Where its column 0 would be.
  };

  static constexpr int padded(int size) { return (size + kRows - 1) / kRows * kRows; }

  /// Zero, with room for these columns in each panel.
  explicit BandMatrix(std::span<const Band> columns) {
    std::ptrdiff_t used = 0;
    for (Band band : columns) {
      band = band.end <= band.first ? Band{0, 0}
                                    : Band{band.first / kColumns * kColumns,
                                           (band.end + kColumns - 1) / kColumns * kColumns};
      panels_.push_back({band, used - std::ptrdiff_t{band.first} * kRows});
      used += std::ptrdiff_t{band.end - band.first} * kRows;
    }
    entries_.resize(used);
  }

  /// The same for these rows in each column.
  static BandMatrix with_rows(std::span<const Band> rows) {
    const int size = padded(static_cast<int>(rows.size()));
    std::vector<Band> columns(size / kRows, {size, 0});
    for (int j = 0; j < std::ssize(rows); ++j) {
      for (int p = rows[j].first / kRows; p * kRows < rows[j].end; ++p)
        columns[p] = {std::min(columns[p].first, j), j + 1};
    }
    return BandMatrix(columns);
  }

  int panels() const { return static_cast<int>(panels_.size()); }
  const Panel& panel(int p) const { return panels_[p]; }
  std::span<const double> entries() const { return entries_; }

  /// The mean number of columns in a panel.
  int width() const {
    int total = 0;
    for (const Panel& own : panels_) total += own.end - own.first;
    return total / panels();
  }

  /// No other matrix has it. One that has been multiplied by must not change.
  std::uint64_t id() const { return id_; }

  double* column(int p, int j) { return entries_.data() + (panels_[p].origin + j * kRows); }
  const double* column(int p, int j) const {
    return entries_.data() + (panels_[p].origin + j * kRows);
  }
  double& operator()(int i, int j) { return column(i / kRows, j)[i % kRows]; }

  BandMatrix transposed() const {
    std::vector<Band> rows;
    for (const Panel& own : panels_) rows.insert(rows.end(), kRows, own);
    BandMatrix other = with_rows(rows);
    for (int p = 0; p < panels(); ++p) {
      for (int j = panels_[p].first; j < panels_[p].end; ++j) {
        double* const row = &other(j, p * kRows);
        for (int r = 0; r < kRows; ++r) row[r * kRows] = column(p, j)[r];
      }
    }
    return other;
  }

  /// Its square, with entries below `least` taken as zero. Real gives the lanes to work on.
  template <class Real>
  BandMatrix squared(double least) const {
    std::vector<Band> columns(panels(), {panels() * kRows, 0});
    for (int p = 0; p < panels(); ++p) {
      for (int q = panels_[p].first / kRows; q * kRows < panels_[p].end; ++q) {
        if (panels_[q].end == 0) continue;
        columns[p] = {std::min(columns[p].first, panels_[q].first),
                      std::max(columns[p].end, panels_[q].end)};
      }
    }
    BandMatrix square(columns);
    for (int p = 0; p < panels(); ++p) {
      Band used{square.panels_[p].end, 0};
      for (int j = square.panels_[p].first; j < square.panels_[p].end; j += kColumns) {
        if (square_block<Real>(p, j, least, square.column(p, j)))
          used = {std::min(used.first, j), j + kColumns};
      }
      static_cast<Band&>(square.panels_[p]) = used.end == 0 ? Band{0, 0} : used;
    }
    return square;
  }

 private:
  /// One group of columns of a panel of the square. Returns whether any entry is left.
  template <class Real>
  bool square_block(int p, int j, double least, double* to) const {
    constexpr int kStep = kLanes<Real>;
    bool found = false;
    for (int row = 0; row < kRows; row += 2 * kStep) {
      std::array<Real, 2 * kColumns> sums;
      unrolled<2 * kColumns>([&](int c) MOMENTA_LAMBDA { sums[c] = 0.0; });
      for (int q = panels_[p].first / kRows; q * kRows < panels_[p].end; ++q) {
        if (j < panels_[q].first || j >= panels_[q].end) continue;
        const int first = std::max(panels_[p].first, q * kRows);
        const int count = std::min(panels_[p].end, (q + 1) * kRows) - first;
        const double* left = column(p, first) + row;
        const double* right = column(q, j) + first % kRows;
        for (int k = 0; k < count; ++k, left += kRows) {
          const std::array pair{load_lanes<Real>(left), load_lanes<Real>(left + kStep)};
          unrolled<2 * kColumns>(
              [&](int c) MOMENTA_LAMBDA { sums[c] += pair[c % 2] * right[c / 2 * kRows + k]; });
        }
      }
      unrolled<2 * kColumns>([&](int c) MOMENTA_LAMBDA {
        const auto counts = sums[c] > least;
        found = found || any(counts);
        store_lanes(where(counts, sums[c], Real(0.0)), to + c / 2 * kRows + row + c % 2 * kStep);
      });
    }
    return found;
  }

  static std::uint64_t next_id() {
    static std::atomic<std::uint64_t> count = 0;
    return ++count;
  }

  std::vector<Panel> panels_;
  std::vector<double> entries_;
  std::uint64_t id_ = next_id();
};

}  // namespace momenta::detail
