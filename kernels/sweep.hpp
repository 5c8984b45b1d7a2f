// Walking over a Cloud, and finishing a reduction.
//
// A kernel is a function object. One called as kernel(w, run) does a run's serial work. One called
// as kernel(w, run, item) does one of several work items; in a reduction the item is a slice, which
// leaves its results in w.partial_of(run, slice): first sums, and then maxima.
#pragma once

#include <array>

#include "kernels/workspace.hpp"

namespace momenta::detail {

template <class T>
using SmallVector = std::array<T, kMaxStates>;
template <class T>
using SmallMatrix = std::array<SmallVector<T>, kMaxStates>;

/// The points of a cloud along each axis. A tile takes the most that any lane has, and the lanes
/// that have fewer give the others no weight.
struct Lattice {
  int axes;
  std::array<int, kMaxStates> size;
  int points;

  template <class Counts>
  MOMENTA_INLINE Lattice(int states, Counts counts) : axes(states), size(), points(1) {
    for (int axis = 0; axis < axes; ++axis) points *= size[axis] = most(counts[axis]);
  }

  MOMENTA_INLINE static Lattice cube(int states, double side) {
    return {states, std::array<double, kMaxStates>{side, side, side, side}};
  }

  /// A row is a line of points along the last axis.
  MOMENTA_INLINE int row_length() const { return size[axes - 1]; }
  MOMENTA_INLINE int rows() const { return axes == 1 ? 1 : points / row_length(); }
};

/// One slice's share of the points of a lattice, or of its rows.
class Walk {
 public:
  MOMENTA_INLINE static Walk points(const Lattice& lattice, int slice, int slices) {
    return {lattice, lattice.axes, lattice.points, slice, slices};
  }
  MOMENTA_INLINE static Walk rows(const Lattice& lattice, int slice, int slices) {
    return {lattice, lattice.axes - 1, lattice.rows(), slice, slices};
  }

  MOMENTA_INLINE int left() const { return end_ - index_; }
  MOMENTA_INLINE int index() const { return index_; }
  MOMENTA_INLINE int operator[](int axis) const { return at_[axis]; }

  /// The first axis along which the last move went; 0 at the start.
  MOMENTA_INLINE int moved() const { return moved_; }

  MOMENTA_INLINE void next() {
    ++index_;
    for (moved_ = axes_ - 1; moved_ >= 0 && ++at_[moved_] == size_[moved_]; --moved_)
      at_[moved_] = 0;
  }

 private:
  MOMENTA_INLINE Walk(const Lattice& lattice, int axes, int count, int slice, int slices)
      : axes_(axes), size_(lattice.size), at_(), end_(count) {
    if (slices == 1) return;
    index_ = static_cast<int>(std::int64_t{count} * slice / slices);
    end_ = static_cast<int>(std::int64_t{count} * (slice + 1) / slices);
    for (int axis = axes - 1, rest = index_; axis >= 0; rest /= size_[axis--]) {
      at_[axis] = rest % size_[axis];
    }
  }

  int axes_;
  std::array<int, kMaxStates> size_;
  std::array<int, kMaxStates> at_;
  int index_ = 0;
  int end_;
  int moved_ = 0;
};

/// A program's varying slots, for one block of nodes.
template <int Width, class Slots>
struct Block {
  static constexpr int kWidth = Width;
  Slots slots;
  Slots totals;

  MOMENTA_INLINE auto& operator()(int slot, int node) const { return slots[slot * Width + node]; }

  template <class Real>
  MOMENTA_INLINE void place(int node, int states, int axis, const Real& origin,
                            const Real& offset) const {
    (*this)(VaryingSlots::offset(states) + axis, node) = offset;
    (*this)(VaryingSlots::kState + axis, node) = origin + offset;
  }

  MOMENTA_INLINE void run(const Program& program, Slots uniform) const {
    execute<Width>(program.per_node, uniform, slots, totals);
  }
};

/// Calls visit(block, first node, nodes) until `count` nodes are done. Blocks are half as wide for
/// a short remainder, and for dual numbers, which are several registers each.
template <class Real, class Run, class Visit>
MOMENTA_INLINE void in_blocks(const Workspace<Real>& w, Run run, int slice, int count,
                              Visit visit) {
  constexpr int kNarrow = (Run::kBlock + 1) / 2;
  using Slots = decltype(w.scratch_of(run, slice));
  const Slots slots = w.scratch_of(run, slice);
  const Slots totals = w.partial_of(run, slice);
  int first = 0;
  if constexpr (Run::kBlock > kNarrow && !HasDerivatives<Real>) {
    for (; count - first > kNarrow; first += Run::kBlock) {
      visit(Block<Run::kBlock, Slots>{slots, totals}, first,
            std::min(count - first, int{Run::kBlock}));
    }
  }
  for (; first < count; first += kNarrow) {
    visit(Block<kNarrow, Slots>{slots, totals}, first, std::min(count - first, int{kNarrow}));
  }
}

/// Runs a program on a slice of a cloud, and calls visit(block, first point, points) for each
/// block. The last block is filled up with copies of a point, which have no weight.
template <class Real, class Run, class Visit>
MOMENTA_INLINE void sweep(const Workspace<Real>& w, Run run, int slice, const Cloud<Real>& cloud,
                          const Program& program, Visit visit) {
  const int d = w.shape.states;
  const int last = d - 1;
  const auto origin = cloud.origin[run];
  const auto basis = cloud.basis[run];
  const auto coordinate = cloud.coordinate[run];
  const auto weight = cloud.weight[run];
  Walk at = Walk::points(Lattice(d, cloud.count[run]), slice, w.slices);
  SmallVector<Real> leading;  // The offset, but for the last axis's part: the same along a row.
  bool new_row = true;
  in_blocks(w, run, slice, at.left(), [&](const auto& block, int /*first*/, int used) {
    const int first = at.index();
    for (int j = 0; j < block.kWidth; ++j) {
      for (int i = 0; i < d && new_row; ++i) {
        leading[i] = 0.0;
        for (int k = 0; k <= i && k < last; ++k)
          leading[i] += basis[i * d + k] * coordinate[k * cloud.capacity + at[k]];
      }
      block(VaryingSlots::kWeight, j) = j < used ? weight[at.index()] : Real(0.0);
      for (int i = 0; i < last; ++i) block.place(j, d, i, origin[i], leading[i]);
      block.place(j, d, last, origin[last],
                  leading[last] + basis[d * d - 1] * coordinate[last * cloud.capacity + at[last]]);
      if (at.left() > 1) at.next();
      new_row = at.moved() < last;
    }
    block.run(program, w.uniform[run]);
    visit(block, first, used);
  });
}

/// Starts a slice's results.
template <class Real, class Run>
MOMENTA_INLINE auto start_results(const Workspace<Real>& w, Run run, int slice, int sums,
                                  int maxima = 0) {
  const auto results = w.partial_of(run, slice);
  for (int k = 0; k < sums; ++k) results[k] = 0.0;
  for (int k = sums; k < sums + maxima; ++k) results[k] = -kInfinity;
  return results;
}

/// Raises a running maximum. A NaN leaves it as it is.
template <class Real, class Value>
MOMENTA_INLINE void raise(Real& maximum, const Value& candidate) {
  value(maximum) = max(value(maximum), candidate);
}

/// Folds one result of all slices into slice 0, always in the same order.
struct CombineSlices {
  int sums;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int result) const {
    Real combined = w.partial_of(run)[result];
    for (int slice = 1; slice < w.slices; ++slice) {
      const Real part = w.partial_of(run, slice)[result];
      combined = result < sums ? combined + part : max(combined, part);
    }
    w.partial_of(run)[result] = combined;
  }
};

/// The index of entry (i, j), j <= i, of a lower triangle stored row by row.
MOMENTA_INLINE constexpr int triangle(int i, int j = 0) { return i * (i + 1) / 2 + j; }

}  // namespace momenta::detail
