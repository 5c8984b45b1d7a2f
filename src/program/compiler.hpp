// From formulas to the code of kernels/program/interpreter.hpp.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/program/code.hpp"
#include "src/formula/graph.hpp"

namespace momenta::detail {

struct Trace;

/// The `upload` of an executor that reads the host's memory.
inline constexpr auto kInPlace = [](const auto& table) {
  return Span(table.data(), Extent(std::ssize(table)));
};

struct CompiledCode {
  std::vector<Instruction> instructions;
  std::vector<Term> terms;
  int id = 0;

  template <class Upload>
  Code view(Upload&& upload) const {
    return {upload(instructions).data, upload(terms).data, static_cast<int>(instructions.size()),
            id};
  }
};

struct CompiledProgram {
  CompiledCode per_run, per_step, per_node;
  std::vector<std::uint16_t> outputs;
  int totals = 0;
  int uniform_variates = 0;
  int normal_variates = 0;

  /// `upload` returns a Span of a vector's contents where the executor can read them.
  template <class Upload>
  Program view(Upload&& upload) const {
    return {per_run.view(upload),
            per_step.view(upload),
            per_node.view(upload),
            upload(outputs),
            static_cast<int>(outputs.size()),
            totals,
            uniform_variates,
            normal_variates};
  }
};

/// The slots of a model's symbols, with no program yet.
Layout layout_of(const Trace& trace);
Layout layout_of(const ModelInfo& info, int recalls);

/// Returns the first of so many new uniform slots.
int take_slots(Layout& layout, int count);

/// Compiles formulas with no marked derivatives. The program gets uniform slots of its own after
/// those in `layout`, whose counts of slots grow to hold it. It leaves the slots of at least so
/// many uniform variates alone.
CompiledProgram compile(const std::vector<Expression>& outputs, Layout& layout, int variates = 0);

/// The same for formulas of which only the sums over all nodes are wanted. The program's per_step
/// code also leaves `centre`, which must be the same at every node, in the slots of kCentre.
CompiledProgram compile_totals(const std::vector<Expression>& summands, Layout& layout,
                               const std::vector<Expression>& centre = {});

/// The same for formulas that are the same at every node: the program leaves them in the uniform
/// slots from `first` on. Those of the parameters alone are written once, so nothing else may be.
CompiledProgram compile_uniform(const std::vector<Expression>& formulas, int first, Layout& layout);

}  // namespace momenta::detail
