// A model's formulas, compiled to straight-line code that both executors interpret.
//
// Most instructions are `target = f(sum of terms)`, where a term is a number times up to two slots.
// What depends only on the parameters is computed once a run, and what is the same at every node
// once a step, into the run's *uniform* slots. The rest works on *varying* slots, each holding a
// block of nodes, so that decoding an instruction is paid once a block and its chains overlap.
#pragma once

#include <cstdint>

#include "kernels/program/operations.hpp"
#include "kernels/scalar/span.hpp"

namespace momenta::detail {

struct Term {
  enum class Kind : std::uint8_t { kPlainPair, kVaryingPair, kUniformVarying, kVarying, kUniform };
  double scale;
  std::uint16_t first;
  std::uint16_t second;
  Kind kind;
};

struct Instruction {
  Op op;
  Op called;  ///< For kCall.
  std::uint16_t target;
  std::uint16_t terms;
  std::int16_t total;  ///< The total that a sum or scaled sum is added to, or kNoTotal.
  double scale;        ///< For kScaledSum.

  static constexpr std::int16_t kNoTotal = -1;
};

struct Code {
  const Instruction* instructions = nullptr;
  const Term* terms = nullptr;
  int size = 0;
  int id = 0;  ///< By which compiled.hpp knows it, if it does.
};

struct Program {
  Code per_run;
  Code per_step;
  Code per_node;
  Span<const std::uint16_t> outputs;  ///< Varying slots.
  int output_count = 0;
  int totals = 0;            ///< Results that are summed over the nodes as soon as they are known.
  int uniform_variates = 0;  ///< They fill the slots from VaryingSlots::variates(),
  int normal_variates = 0;   ///< and these follow them.

  MOMENTA_HD bool is_empty() const { return per_run.size + per_step.size + per_node.size == 0; }
};

/// The varying slots that a kernel fills before it runs a program.
struct VaryingSlots {
  static constexpr int kWeight = 0;
  static constexpr int kState = 1;
  MOMENTA_HD static constexpr int offset(int states) { return 1 + states; }  ///< x - origin.
  MOMENTA_HD static constexpr int variates(int states) { return 1 + 2 * states; }
};

/// Where a program's symbols lie among a run's uniform slots. Slot 0 holds one.
struct UniformSlots {
  int time, interval, origin, centre, inverse, live, variance, linear, parameters, inputs, observed,
      present;
};

/// What all the programs of one plan agree on.
struct Layout {
  int states = 0;
  int observations = 0;
  int inputs = 0;
  int parameters = 0;
  int initial_inputs = 0;  ///< Those that the initial law is to see, of the first row: all or none.
  UniformSlots slots{};
  int uniform_slots = 0;
  int varying_slots = 0;
  int recalls = 0;  ///< The last of the inputs.

  MOMENTA_HD int first_recall_slot() const { return slots.inputs + inputs - recalls; }
};

}  // namespace momenta::detail
