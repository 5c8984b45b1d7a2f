// Walking over a Cloud, and finishing a reduction.
//
// A kernel is a function object. One called as kernel(w, run) does a run's serial work. One called
// as kernel(w, run, item) does one of several work items; in a reduction the item is a slice, which
// leaves its results in w.partial_of(run, slice): first sums, and then maxima.
#pragma once

#include <array>

#include "kernels/workspace.hpp"

namespace momenta::detail {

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
  Slots slots;

  MOMENTA_INLINE auto& operator()(int slot, int node) const { return slots[slot * Width + node]; }

  template <class Real>
  MOMENTA_INLINE void place(int node, int states, int axis, const Real& origin,
                            const Real& offset) const {
    (*this)(VaryingSlots::offset(states) + axis, node) = offset;
    (*this)(VaryingSlots::kState + axis, node) = origin + offset;
  }
};

template <class Real, class Run>
MOMENTA_INLINE auto block_of(const Workspace<Real>& w, Run run, int slice) {
  return Block<Run::kBlock, decltype(w.scratch_of(run, slice))>{w.scratch_of(run, slice)};
}

/// Runs a program on a slice of a cloud, and calls visit(block, first point, points) for each
/// block. The last block is filled up with copies of its last point, which have no weight.
template <class Real, class Run, class Visit>
MOMENTA_INLINE void sweep(const Workspace<Real>& w, Run run, int slice, const Cloud<Real>& cloud,
                          const Program& program, Visit visit) {
  const int d = w.shape.states;
  const auto block = block_of(w, run, slice);
  const auto origin = cloud.origin[run];
  const auto basis = cloud.basis[run];
  const auto coordinate = cloud.coordinate[run];
  const auto weight = cloud.weight[run];
  for (Walk at = Walk::points(Lattice(d, cloud.count[run]), slice, w.slices); at.left() > 0;
       at.next()) {
    const int first = at.index();
    const int used = at.left() < Run::kBlock ? at.left() : Run::kBlock;
    for (int j = 0; j < Run::kBlock; ++j) {
      if (j > 0 && j < used) at.next();
      block(VaryingSlots::kWeight, j) = j < used ? weight[at.index()] : Real(0.0);
      for (int i = 0; i < d; ++i) {
        Real offset = basis[i * d] * coordinate[at[0]];
        for (int k = 1; k <= i; ++k)
          offset += basis[i * d + k] * coordinate[k * cloud.capacity + at[k]];
        block.place(j, d, i, origin[i], offset);
      }
    }
    execute<Run::kBlock>(program.per_node, w.uniform[run], block.slots);
    visit(block, first, used);
  }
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
