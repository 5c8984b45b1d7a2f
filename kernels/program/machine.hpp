// The slots on which a run's programs work.
#pragma once

#include <algorithm>

#include "kernels/program/interpreter.hpp"
#include "kernels/scalar/arena.hpp"

namespace momenta::detail {

/// A program's varying slots, for one block of nodes.
template <int Width, class Slots>
struct Block {
  static constexpr int kWidth = Width;
  Slots uniform;
  Slots slots;

  MOMENTA_INLINE auto& operator()(int slot, int node) const { return slots[slot * Width + node]; }

  template <class Real>
  MOMENTA_INLINE void place(int node, int states, int axis, const Real& origin,
                            const Real& offset) const {
    (*this)(VaryingSlots::offset(states) + axis, node) = offset;
    (*this)(VaryingSlots::kState + axis, node) = origin + offset;
  }

  MOMENTA_INLINE void run(const Program& program, Slots totals = {}) const {
    execute<Width>(program.per_node, uniform, slots, totals);
  }
};

template <class Real>
struct Machine {
  Layout layout;
  Field<Real> uniform;
  Table<Real> varying;  ///< For each slice.

  Machine(Arena& arena, const Layout& plan)
      : layout(plan),
        uniform(arena.field<Real>(plan.uniform_slots)),
        varying(arena.table<Real>(arena.slices(), plan.varying_slots * arena.block())) {}

  /// Clears the uniform slots, and loads each run's parameters, which lie `stride` apart.
  template <class Run>
  MOMENTA_INLINE void start(Run run, const double* parameters, std::size_t stride) {
    for (int k = 0; k < layout.uniform_slots; ++k) uniform[run][k] = k == 0 ? 1.0 : 0.0;
    each_lane(run, [&](int i, std::size_t index) {
      for (int k = 0; k < layout.parameters; ++k)
        lane(value(uniform[run][layout.slots.parameters + k]), i) = parameters[index * stride + k];
    });
  }

  template <class Run>
  MOMENTA_INLINE Real& time(Run run) {
    return uniform[run][layout.slots.time];
  }

  /// Runs per_run or per_step code, for which the uniform slots are the only ones.
  template <class Run>
  MOMENTA_INLINE void prepare(Run run, const Code& code) {
    execute<1>(code, uniform[run], uniform[run]);
  }

  /// Calls visit(block, first node, nodes) until `count` nodes are done. Blocks are half as wide
  /// for a short remainder, and for dual numbers, which are several registers each.
  template <class Run, class Visit>
  MOMENTA_INLINE void in_blocks(Run run, int slice, int count, Visit visit) {
    constexpr int kNarrow = (Run::kBlock + 1) / 2;
    using Slots = SpanOf<Real, Run>;
    const Slots shared = uniform[run];
    const Slots own = varying.row(run, slice);
    int first = 0;
    if constexpr (Run::kBlock > kNarrow && !HasDerivatives<Real>) {
      for (; count - first > kNarrow; first += Run::kBlock) {
        visit(Block<Run::kBlock, Slots>{shared, own}, first,
              std::min(count - first, int{Run::kBlock}));
      }
    }
    for (; first < count; first += kNarrow) {
      visit(Block<kNarrow, Slots>{shared, own}, first, std::min(count - first, int{kNarrow}));
    }
  }
};

}  // namespace momenta::detail
