// Weighted points that stand for a law: a rule's nodes, or a grid.
#pragma once

#include "kernels/law/lattice.hpp"
#include "kernels/law/shape.hpp"
#include "kernels/program/machine.hpp"
#include "kernels/scalar/small.hpp"

namespace momenta::detail {

/// The points x = origin + basis u, with u on a tensor lattice.
template <class Real>
struct Cloud {
  Field<Real> origin;
  Table<Real> basis;           ///< Lower triangular.
  Field<ValueOf<Real>> count;  ///< Of each axis's coordinates.
  Table<Real> coordinate;      ///< Axis by axis.
  Field<Real> weight;          ///< The last axis runs fastest.

  Cloud(Arena& arena, Table<Real> coordinates, Field<Real> weights)
      : origin(arena.field<Real>(coordinates.rows)),
        basis(arena.table<Real>(coordinates.rows, coordinates.rows)),
        count(arena.field<ValueOf<Real>>(coordinates.rows)),
        coordinate(coordinates),
        weight(weights) {}

  MOMENTA_INLINE int states() const { return origin.size; }

  template <class Run>
  MOMENTA_INLINE Lattice lattice(Run run) const {
    return {axes(run, states()), count[run]};
  }
};

/// Loads a slice of a cloud into the machine, and calls visit(block, first point, points) for each
/// block. The last block is filled up with copies of a point, which have no weight.
template <class Run, class Real, class Visit>
MOMENTA_INLINE void sweep(Run run, Slice slice, const Cloud<Real>& cloud, Machine<Real>& machine,
                          Visit visit) {
  const int d = axes(run, cloud.states());
  const int last = d - 1;
  const auto origin = cloud.origin[run];
  const auto weight = cloud.weight[run];
  const auto along_last = cloud.coordinate.row(run, last);
  const Real last_scale = cloud.basis(run, last, last);
  Walk at = Walk::points(cloud.lattice(run), slice);
  SmallVector<Real> leading;  // The offset, but for the last axis's part: the same along a row.
  bool new_row = true;
  machine.in_blocks(run, slice.index, at.left(), [&](const auto& block, int /*first*/, int used) {
    const int first = at.index();
    for (int j = 0; j < block.kWidth; ++j) {
      for (int i = 0; i < d && new_row; ++i) {
        leading[i] = 0.0;
        for (int k = 0; k <= i && k < last; ++k)
          leading[i] += cloud.basis(run, i, k) * cloud.coordinate(run, k, at[k]);
      }
      block(VaryingSlots::kWeight, j) = j < used ? weight[at.index()] : Real(0.0);
      for (int i = 0; i < last; ++i) block.place(j, d, i, origin[i], leading[i]);
      block.place(j, d, last, origin[last], leading[last] + last_scale * along_last[at[last]]);
      if (at.left() > 1) at.next();
      new_row = at.moved() < last;
    }
    visit(block, first, used);
  });
}

}  // namespace momenta::detail
