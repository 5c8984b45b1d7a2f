// A kernel is given a *run*: a Tile of SIMD lanes on the CPU, or one Thread on a GPU.
#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>

#include "kernels/scalar/scalar.hpp"

namespace momenta::detail {

struct Tile {
  static constexpr int kBlock = 8;  ///< Nodes at a time: as many as keep their slots in cache.
  std::size_t first;
  int count;
  bool lone = false;  ///< Whether all `count` lanes hold the one run, and so can share its work.

  /// The same runs, with all lanes given to one that is alone.
  Tile spread_over(int lanes) const { return count == 1 ? Tile{first, lanes, true} : *this; }
};

struct Thread {
  static constexpr int kBlock = 1;
  std::size_t index;
};

/// A run whose lattices are known to have one axis, so that loops over axes compile to nothing.
template <class Run>
struct OneAxis : Run {};

template <class Run>
MOMENTA_INLINE constexpr int axes(Run /*run*/, int count) {
  return count;
}
template <class Run>
MOMENTA_INLINE constexpr int axes(OneAxis<Run> /*run*/, int /*count*/) {
  return 1;
}

MOMENTA_INLINE std::size_t first_index(Tile tile) { return tile.first; }
MOMENTA_INLINE std::size_t first_index(Thread thread) { return thread.index; }

/// Calls visit(lane, index of the run in the batch).
template <class Visit>
MOMENTA_INLINE void each_lane(Tile tile, Visit visit) {
  for (int i = 0; i < tile.count; ++i) visit(i, tile.first + (tile.lone ? 0 : i));
}

template <class Visit>
MOMENTA_INLINE void each_lane(Thread thread, Visit visit) {
  visit(0, thread.index);
}

/// Work on `count` items that do not depend on each other, in turns. A lone run does one in each
/// lane at every turn; any other does one. The arithmetic is the same code, and so are its bits.
template <class Value>
class Turns {
 public:
  MOMENTA_INLINE Turns(Tile tile, int count)
      : count_(count),
        lanes_(tile.lone ? kLanes<Value> : 1),
        turns_((count + lanes_ - 1) / lanes_) {
    for (int i = 0; i < kLanes<Value>; ++i) lane(numbers_, i) = i;
  }
  MOMENTA_INLINE Turns(Thread /*thread*/, int count) : count_(count), lanes_(1), turns_(count) {}

  MOMENTA_INLINE int count() const { return turns_; }

  /// The number of each lane's item, which may be past the last.
  MOMENTA_INLINE Value item(int turn) const {
    return lanes_ == 1 ? Value(turn) : numbers_ + static_cast<double>(turn * lanes_);
  }

  MOMENTA_INLINE int turn_of(int item) const { return lanes_ == 1 ? item : item / kLanes<Value>; }

  /// An item's share of a result of its turn.
  template <class T>
  MOMENTA_INLINE T share_of(int item, const T& x) const {
    return lanes_ == 1 ? x : in_all_lanes(x, item % kLanes<Value>);
  }

  /// of_item(item), for each lane's item.
  template <class OfItem>
  MOMENTA_INLINE auto take(int turn, OfItem of_item) const {
    auto taken = of_item(std::min(turn * lanes_, count_ - 1));
    for (int i = 1; i < lanes_; ++i)
      set(numbers_ == static_cast<double>(i), taken,
          of_item(std::min(turn * lanes_ + i, count_ - 1)));
    return taken;
  }

  /// Calls keep(item, own) for the turn's items, where own(x) is that item's share of a result.
  template <class Keep>
  MOMENTA_INLINE void give(int turn, Keep keep) const {
    if (lanes_ == 1) return keep(turn, [](const auto& x) MOMENTA_LAMBDA { return x; });
    for (int i = 0; i < lanes_ && turn * lanes_ + i < count_; ++i)
      keep(turn * lanes_ + i, [i](const auto& x) MOMENTA_LAMBDA { return in_all_lanes(x, i); });
  }

 private:
  template <class T>
  MOMENTA_INLINE static T in_all_lanes(const T& x, int i) {
    T copy = lane(value(x), i);
    if constexpr (HasDerivatives<T>) {
      for (int k = 0; k < kDerivatives<T>; ++k) copy.slope[k] = lane(x.slope[k], i);
    }
    return copy;
  }

  int count_;
  int lanes_;
  int turns_;
  Value numbers_ = 0.0;
};

}  // namespace momenta::detail
