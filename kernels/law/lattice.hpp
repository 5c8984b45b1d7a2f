// Walking over a tensor lattice of points.
#pragma once

#include <array>
#include <cstdint>

#include "kernels/runs/reduction.hpp"
#include "momenta/model.hpp"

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
  MOMENTA_INLINE static Walk points(const Lattice& lattice, Slice slice) {
    return {lattice, lattice.axes, lattice.points, slice};
  }
  MOMENTA_INLINE static Walk rows(const Lattice& lattice, Slice slice) {
    return {lattice, lattice.axes - 1, lattice.rows(), slice};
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
  MOMENTA_INLINE Walk(const Lattice& lattice, int axes, int count, Slice slice)
      : axes_(axes), size_(lattice.size), at_(), end_(count) {
    if (slice.count == 1) return;
    index_ = static_cast<int>(std::int64_t{count} * slice.index / slice.count);
    end_ = static_cast<int>(std::int64_t{count} * (slice.index + 1) / slice.count);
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

}  // namespace momenta::detail
