// Runs a model's programs at the nodes of a pack of pieces.
#pragma once

#include "kernels/pieces/settings.hpp"
#include "kernels/program/machine.hpp"

namespace momenta::detail {

template <class Value, int D>
class Evaluator {
 public:
  MOMENTA_HD Evaluator(Shelf& shelf, const Layout& layout)
      : varying_(shelf.take<Value>(layout.varying_slots * kBlock)) {}

  MOMENTA_HD static void prepare(const Code& code, Span<Value> uniform) {
    execute<1>(code, uniform, uniform);
  }

  /// Evaluates at place(q) for each q below `count`, and calls visit(q, output), where output(k) is
  /// one of the results there. The per_step code must have been prepared.
  template <class Place, class Visit>
  MOMENTA_INLINE void operator()(const Program& program, Span<Value> uniform, int count,
                                 Place place, Visit visit) const {
    const Block<kBlock, Span<Value>> block{uniform, varying_};
    for (int first = 0; first < count; first += kBlock) {
      const int used = std::min(count - first, int{kBlock});
      for (int j = 0; j < kBlock; ++j) {
        const Vec<Value, D> x = place(first + std::min(j, used - 1));
        block(VaryingSlots::kWeight, j) = 1.0;
        for (int i = 0; i < D; ++i) block.place(j, D, i, Value(0.0), x[i]);
      }
      block.run(program);
      for (int j = 0; j < used; ++j)
        visit(first + j, [&](int k) MOMENTA_LAMBDA { return block(program.outputs[k], j); });
    }
  }

 private:
  static constexpr int kBlock = kLanes<Value> == 1 ? 1 : D == 1 ? 4 : 8;

  Span<Value> varying_;
};

}  // namespace momenta::detail
