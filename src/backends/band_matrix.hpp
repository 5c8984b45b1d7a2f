// A matrix that all runs of a batch share: the left factor of an executor's multiply().
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <new>
#include <numeric>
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
    bool has(int k) const { return k >= first && k < end; }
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

  /// Calls visit(column, entry).
  template <class Visit>
  void each_entry(Visit visit) {
    for (int p = 0; p < panels(); ++p) {
      for (int j = panels_[p].first; j < panels_[p].end; ++j) {
        for (int r = 0; r < kRows; ++r) visit(j, column(p, j)[r]);
      }
    }
  }

  /// Zero, with the same room.
  BandMatrix zeroed() const {
    return BandMatrix(std::vector<Band>(panels_.begin(), panels_.end()));
  }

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

  // In the rest, Real gives the lanes to work on, and entries below `least` are taken as zero.

  /// to = this × from. Each sum goes over the columns in order.
  template <class Real>
  void times(const double* from, double* to) const {
    constexpr int kPacks = kRows / kLanes<Real>;
    const Band used = used_part([&](int j) { return from[j] != 0; });
    for (int p = 0; p < panels(); ++p) {
      std::array<Real, kPacks> sums;
      unrolled<kPacks>([&](int r) MOMENTA_LAMBDA { sums[r] = 0.0; });
      const Band band = overlap(used, panels_[p]);
      for (int j = band.first; j < band.end; ++j) {
        const double* entries = column(p, j);
        const Real x = from[j];
        unrolled<kPacks>([&](int r) MOMENTA_LAMBDA {
          sums[r] += x * load_lanes<Real>(entries + r * kLanes<Real>);
        });
      }
      unrolled<kPacks>(
          [&](int r) MOMENTA_LAMBDA { store_lanes(sums[r], to + p * kRows + r * kLanes<Real>); });
    }
  }

  /// The columns from the first that passes the test to the last.
  Band used_part(const auto& test) const {
    Band used{0, panels() * kRows};
    while (used.first < used.end && !test(used.first)) ++used.first;
    while (used.first < used.end && !test(used.end - 1)) --used.end;
    return used;
  }

  static Band overlap(Band a, Band b) {
    return {std::max(a.first, b.first), std::min(a.end, b.end)};
  }

  /// Adds left rightᵀ, where there is room.
  template <class Real>
  void add_outer_product(const double* left, const double* right, double least) {
    const Band rows = used_part([&](int i) { return left[i] > least; });
    const Band used = used_part([&](int j) { return right[j] > least; });
    for (int i = rows.first / kLanes<Real> * kLanes<Real>; i < rows.end; i += kLanes<Real>) {
      const Band band = overlap(used, panels_[i / kRows]);
      const Real own = load_lanes<Real>(left + i);
      for (int j = band.first; j < band.end; ++j) {
        double* const to = &(*this)(i, j);
        const Real sum = load_lanes<Real>(to) + own * right[j];
        store_lanes(where(sum > least, sum, Real(0.0)), to);
      }
    }
  }

  /// Σ_i this_ij other_ij, for each column,
  template <class Real>
  std::vector<double> column_dots(const BandMatrix& other) const {
    std::vector<Real> sums(panels() * kRows, 0.0);
    for (int p = 0; p < panels(); ++p) {
      const Band band = overlap(panels_[p], other.panels_[p]);
      for (int j = band.first; j < band.end; ++j) {
        for (int r = 0; r < kRows; r += kLanes<Real>)
          sums[j] += load_lanes<Real>(column(p, j) + r) * load_lanes<Real>(other.column(p, j) + r);
      }
    }
    std::vector<double> dots(sums.size());
    std::ranges::transform(sums, dots.begin(), [](const Real& sum) { return sum_of_lanes(sum); });
    return dots;
  }

  /// and over all of them.
  template <class Real>
  double dot(const BandMatrix& other) const {
    const std::vector<double> dots = column_dots<Real>(other);
    return std::accumulate(dots.begin(), dots.end(), 0.0);
  }

  /// Adds left × right, where there is room.
  template <class Real>
  void add_product(const BandMatrix& left, const BandMatrix& right, double least) {
    for (int p = 0; p < panels(); ++p) {
      for (int j = panels_[p].first; j < panels_[p].end; j += kColumns)
        add_block<Real>(left, right, p, j, least);
    }
  }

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
        if (square.add_block<Real>(*this, *this, p, j, least))
          used = {std::min(used.first, j), j + kColumns};
      }
      static_cast<Band&>(square.panels_[p]) = used.end == 0 ? Band{0, 0} : used;
    }
    return square;
  }

 private:
  /// Adds to one group of columns of a panel. Returns whether any entry is left there.
  template <class Real>
  bool add_block(const BandMatrix& left, const BandMatrix& right, int p, int j, double least) {
    constexpr int kStep = kLanes<Real>;
    const Band inner = left.panels_[p];
    bool found = false;
    for (int row = 0; row < kRows; row += 2 * kStep) {
      const auto place = [&](int c)
                             MOMENTA_LAMBDA { return column(p, j + c / 2) + row + c % 2 * kStep; };
      std::array<Real, 2 * kColumns> sums;
      unrolled<2 * kColumns>([&](int c) MOMENTA_LAMBDA { sums[c] = load_lanes<Real>(place(c)); });
      for (int q = inner.first / kRows; q * kRows < inner.end; ++q) {
        if (!right.panels_[q].has(j)) continue;
        const auto [first, end] = overlap(inner, {q * kRows, (q + 1) * kRows});
        const double* across = left.column(p, first) + row;
        const double* down = right.column(q, j) + first % kRows;
        for (int k = 0; k < end - first; ++k, across += kRows) {
          const std::array pair{load_lanes<Real>(across), load_lanes<Real>(across + kStep)};
          unrolled<2 * kColumns>(
              [&](int c) MOMENTA_LAMBDA { sums[c] += pair[c % 2] * down[c / 2 * kRows + k]; });
        }
      }
      unrolled<2 * kColumns>([&](int c) MOMENTA_LAMBDA {
        const auto counts = sums[c] > least;
        found = found || any(counts);
        store_lanes(where(counts, sums[c], Real(0.0)), place(c));
      });
    }
    return found;
  }

  /// A load that straddles two lines of the cache takes twice as long.
  template <class T>
  struct Aligned {
    using value_type = T;  // NOLINT(readability-identifier-naming)
    static constexpr std::align_val_t kLine{64};

    static T* allocate(std::size_t count) {
      return static_cast<T*>(operator new(count * sizeof(T), kLine));
    }
    static void deallocate(T* place, std::size_t /*count*/) { operator delete(place, kLine); }
    bool operator==(const Aligned& /*other*/) const { return true; }
  };

  static std::uint64_t next_id() {
    static std::atomic<std::uint64_t> count = 0;
    return ++count;
  }

  std::vector<Panel> panels_;
  std::vector<double, Aligned<double>> entries_;
  std::uint64_t id_ = next_id();
};

}  // namespace momenta::detail
