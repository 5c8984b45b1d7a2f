// A mesh, and how a kernel goes over its nodes.
//
// A tile has a run in each lane, and takes a node at each *turn*. A lone run has consecutive nodes
// in the lanes instead, so its vectors are that many times shorter. Both do the same arithmetic in
// the same order, so a run's bits do not depend on its batch.
#pragma once

#include <array>

#include "kernels/runs/reduction.hpp"

namespace momenta::detail {

/// Its arrays are padded with copies of the last node, which have no mass.
struct Mesh {
  int size = 0;
  bool is_circle = false;
  Span<const double> nodes, lows, highs;  ///< With the ends of their cells.
  Span<const double> cosines, sines;      ///< Of a circle's nodes.
  Span<const double> live;                ///< 1, or 0 in the padding.
  Span<const double> initial;             ///< The masses at t0.

  /// A line's ends are their own neighbours, as in a mirror.
  MOMENTA_INLINE int before(int i) const { return i > 0 ? i - 1 : is_circle ? size - 1 : 0; }
  MOMENTA_INLINE int after(int i) const { return i + 1 < size ? i + 1 : is_circle ? 0 : i; }
};

MOMENTA_INLINE bool is_lone(Tile tile) { return tile.lone; }
MOMENTA_INLINE bool is_lone(Thread /*thread*/) { return false; }

/// The same runs, such that each_lane() visits each once.
MOMENTA_INLINE Tile once(Tile tile) { return tile.lone ? Tile{tile.first, 1, true} : tile; }
MOMENTA_INLINE Thread once(Thread thread) { return thread; }

/// Entry i of the vector of the run that each_lane() has at `place`.
template <class Run, class Vector>
MOMENTA_INLINE decltype(auto) entry_of(Run run, const Vector& vector, int place, int i) {
  constexpr int kWidth = kLanes<std::remove_cvref_t<decltype(vector[0])>>;
  return is_lone(run) ? lane(vector[i / kWidth], i % kWidth) : lane(vector[i], place);
}

/// A slice's turns.
template <class Real>
class NodeTurns {
 public:
  static constexpr int kWidth = kLanes<Real>;
  int first, end;

  template <class Run>
  MOMENTA_INLINE NodeTurns(Run run, Slice slice, const Mesh& mesh) : is_lone_(is_lone(run)) {
    const int turns = is_lone_ ? (mesh.size + kWidth - 1) / kWidth : mesh.size;
    first = slice.first(turns);
    end = slice.end(turns);
  }

  /// A turn's share of one of the mesh's arrays.
  MOMENTA_INLINE Real of(Span<const double> values, int turn) const {
    return is_lone_ ? load_lanes<Real>(&values[turn * kWidth]) : Real(values[turn]);
  }

  /// What a run's vector has at the nodes before and after those of a turn.
  template <class Vector>
  MOMENTA_INLINE std::array<Real, 2> beside(const Mesh& mesh, const Vector& vector,
                                            int turn) const {
    if (!is_lone_) return {vector[mesh.before(turn)], vector[mesh.after(turn)]};
    const auto* const all = reinterpret_cast<const double*>(&vector[0]);
    const int at = turn * kWidth;
    if (at > 0 && at + kWidth < mesh.size)
      return {load_lanes<Real>(all + at - 1), load_lanes<Real>(all + at + 1)};
    std::array<std::array<double, kWidth>, 2> found;
    for (int k = 0; k < kWidth; ++k) {
      const int i = std::min(at + k, mesh.size - 1);
      found[0][k] = all[mesh.before(i)];
      found[1][k] = all[mesh.after(i)];
    }
    return {load_lanes<Real>(found[0].data()), load_lanes<Real>(found[1].data())};
  }

  /// A sum over nodes. Node i goes to part i mod kWidth, and the parts are then added in order.
  class Sum {
   public:
    MOMENTA_INLINE explicit Sum(const NodeTurns& turns) : mask_(turns.is_lone_ ? 0 : kWidth - 1) {
      for (int k = 0; k <= mask_; ++k) parts_[k] = 0.0;
    }

    MOMENTA_INLINE Real& part(int turn) { return parts_[turn & mask_]; }

    MOMENTA_INLINE Real total() const {
      if (mask_ == 0) return sum_of_lanes(parts_[0]);
      Real sum = 0.0;
      for (const Real& own : parts_) sum += own;
      return sum;
    }

   private:
    int mask_;
    std::array<Real, kWidth> parts_;
  };

  /// A maximum over the nodes, from that over the turns.
  MOMENTA_INLINE Real highest(const Real& of_turns) const {
    if (!is_lone_) return of_turns;
    double found = lane(of_turns, 0);
    for (int k = 1; k < kWidth; ++k) found = max(found, lane(of_turns, k));
    return found;
  }

 private:
  bool is_lone_;
};

}  // namespace momenta::detail
