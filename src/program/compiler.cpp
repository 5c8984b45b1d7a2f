#include "src/program/compiler.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <unordered_map>

#include "src/model/trace.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

void check_slot(int slot) {
  constexpr int kMostSlots = std::numeric_limits<std::uint16_t>::max();  // As a Term names them.
  if (slot < kMostSlots) return;
  refuse("the model's formulas need more than ", kMostSlots,
         " intermediate values: simplify them, or lower the order or the expansion order");
}

/// Gives each varying value a slot, and reuses it after the value's last use, so that a block's
/// slots stay in the first-level cache. Values below `fixed` are inputs, and keep their numbers.
int assign_slots(CompiledProgram& program, int fixed, int values) {
  const auto each_operand = [](Term& term, auto visit) {
    if (term.kind <= Term::Kind::kVaryingPair) visit(term.first);
    if (term.kind != Term::Kind::kUniform) visit(term.second);
  };
  std::vector<int> uses(values);
  for (Term& term : program.per_node.terms) each_operand(term, [&](int v) { ++uses[v]; });
  for (const int output : program.outputs) ++uses[output];

  std::vector<std::uint16_t> slot(values);
  std::iota(slot.begin(), slot.begin() + fixed, 0);
  std::vector<std::uint16_t> vacant;
  int slots = fixed;
  auto term = program.per_node.terms.begin();
  for (Instruction& instruction : program.per_node.instructions) {
    for (int k = 0; k < instruction.terms; ++k) {
      each_operand(*term++, [&](std::uint16_t& v) {
        if (--uses[v] == 0 && v >= fixed) vacant.push_back(slot[v]);
        v = slot[v];
      });
    }
    if (vacant.empty()) vacant.push_back(slots++);
    const bool needed = uses[instruction.target] > 0;
    instruction.target = slot[instruction.target] = vacant.back();
    if (needed) vacant.pop_back();
  }
  for (std::uint16_t& output : program.outputs) output = slot[output];
  return slots;
}

class Compiler {
 public:
  explicit Compiler(Layout& layout) : layout_(layout) {}

  CompiledProgram outputs(const std::vector<Expression>& formulas, int variates) {
    program_.uniform_variates = variates;
    start(formulas);
    for (const Expression& formula : formulas) program_.outputs.push_back(varying(formula));
    return finish();
  }

  CompiledProgram totals(const std::vector<Expression>& summands,
                         const std::vector<Expression>& centre) {
    for (const Expression& formula : centre) count_uses(formula);
    start(summands);
    for (int slot = layout_.slots.centre; const Expression& formula : centre)
      assign(formula, slot++, Tier::kStep);
    std::vector<Instruction>& code = program_.per_node.instructions;
    for (const Expression& summand : summands) {
      const int index = varying(summand) - inputs_;  // Until slots are assigned, values count up.
      const bool can_total = index >= 0 && code[index].op <= Op::kScaledSum &&
                             code[index].total == Instruction::kNoTotal;
      if (!can_total)
        append(Op::kSum, {{1, 0, std::uint16_t(index + inputs_), Term::Kind::kVarying}},
               Tier::kNode);
      (can_total ? code[index] : code.back()).total = std::int16_t(program_.totals++);
    }
    return finish();
  }

  CompiledProgram uniform(const std::vector<Expression>& formulas, int first) {
    start(formulas);
    for (const Expression& formula : formulas) assign(formula, first++, Graph::node(formula).tier);
    return finish();
  }

 private:
  /// The code of that tier leaves the formula in a given uniform slot, in place of a new one.
  void assign(const Expression& formula, int slot, Tier tier) {
    emit(Op::kSum, {formula}, tier);
    code_of(tier).instructions.back().target = slot;
    --layout_.uniform_slots;
  }

  void start(const std::vector<Expression>& formulas) {
    for (const Expression& formula : formulas) count_uses(formula);
    values_ = inputs_ = VaryingSlots::variates(layout_.states) + program_.uniform_variates +
                        program_.normal_variates;
  }

  CompiledProgram finish() {
    layout_.varying_slots =
        std::max(layout_.varying_slots, assign_slots(program_, inputs_, values_));
    return std::move(program_);
  }

  /// The varying value that holds e, numeric factor and all.
  std::uint16_t varying(const Expression& e) {
    const bool stands = Graph::scale(e) == 1 && Graph::node(e).tier == Tier::kNode;
    return stands ? place(e) : emit(Op::kSum, {e}, Tier::kNode);
  }

  void count_uses(const Expression& e) {
    if (uses_[Graph::id(e)]++ > 0) return;
    const Node& node = Graph::node(e);
    for (const Expression& argument : node.arguments) count_uses(argument);
    if (node.op != Op::kSymbol) return;
    if (node.symbol == Symbol::kUniformVariate) {
      program_.uniform_variates = std::max(program_.uniform_variates, node.index + 1);
    } else if (node.symbol == Symbol::kNormalVariate) {
      program_.normal_variates = std::max(program_.normal_variates, node.index + 1);
    }
  }

  int first_slot(Symbol symbol) const {
    const int variates = VaryingSlots::variates(layout_.states);
    switch (symbol) {
      case Symbol::kState: return VaryingSlots::kState;
      case Symbol::kOffset: return VaryingSlots::offset(layout_.states);
      case Symbol::kWeight: return VaryingSlots::kWeight;
      case Symbol::kUniformVariate: return variates;
      case Symbol::kNormalVariate: return variates + program_.uniform_variates;
      case Symbol::kTime: return layout_.slots.time;
      case Symbol::kInterval: return layout_.slots.interval;
      case Symbol::kInput: return layout_.slots.inputs;
      case Symbol::kSeen:
      case Symbol::kLast: return layout_.first_recall_slot();
      case Symbol::kObserved: return layout_.slots.observed;
      case Symbol::kPresent: return layout_.slots.present;
      case Symbol::kOrigin: return layout_.slots.origin;
      case Symbol::kCentre: return layout_.slots.centre;
      case Symbol::kInverse: return layout_.slots.inverse;
      case Symbol::kLive: return layout_.slots.live;
      case Symbol::kVariance: return layout_.slots.variance;
      case Symbol::kLinear: return layout_.slots.linear;
      case Symbol::kParameter: break;
    }
    return layout_.slots.parameters;
  }

  /// The slot, or the varying value, that holds e's node; its code is emitted on first demand.
  std::uint16_t place(const Expression& e) {
    const Node& node = Graph::node(e);
    if (node.op == Op::kOne) return 0;
    if (node.op == Op::kSymbol) return first_slot(node.symbol) + node.index;
    if (!placed_.contains(Graph::id(e))) {
      const std::uint16_t target = node.op == Op::kProduct
                                       ? append(Op::kSum, {product(Graph::unit(e))}, node.tier)
                                   : needs_call(node) ? emit_call(node)
                                                      : emit(node.op, node.arguments, node.tier);
      placed_[Graph::id(e)] = target;
    }
    return placed_[Graph::id(e)];
  }

  /// Whether e's node can be folded into the one instruction that uses it. A written one has to be
  /// rounded by itself.
  bool folds(const Expression& e, Op op, Tier tier) {
    return Graph::node(e).op == op && Graph::node(e).tier == tier && uses_[Graph::id(e)] == 1 &&
           !Graph::is_written(e);
  }

  Term product(const Expression& e) {
    Expression a = Graph::node(e).arguments[0];
    Expression b = Graph::node(e).arguments[1];
    if (Graph::node(b).tier < Graph::node(a).tier) std::swap(a, b);
    const bool mixed = Graph::node(a).tier != Tier::kNode && Graph::node(b).tier == Tier::kNode;
    const double scale = Graph::scale(e) * Graph::scale(a) * Graph::scale(b);
    return {scale, place(a), place(b),
            mixed        ? Term::Kind::kUniformVarying
            : scale == 1 ? Term::Kind::kPlainPair
                         : Term::Kind::kVaryingPair};
  }

  Term term(const Expression& e, Tier tier) {
    if (folds(e, Op::kProduct, tier)) return product(e);
    if (Graph::node(e).tier == Tier::kNode)
      return {Graph::scale(e), 0, place(e), Term::Kind::kVarying};
    return {Graph::scale(e), place(e), 0, Term::Kind::kUniform};
  }

  /// The executors' own elementary functions may differ from the standard library's in a last bit.
  static bool needs_call(const Node& node) {
    return node.op > Op::kCall || (node.twin && node.op >= Op::kExp && node.op < Op::kAbs);
  }

  std::uint16_t emit_call(const Node& node) {
    const std::uint16_t target = emit(Op::kCall, node.arguments, node.tier);
    code_of(node.tier).instructions.back().called = node.op;
    return target;
  }

  CompiledCode& code_of(Tier tier) {
    return tier == Tier::kNode   ? program_.per_node
           : tier == Tier::kStep ? program_.per_step
                                 : program_.per_run;
  }

  /// Emits op(sum of the operands), or op(operands) if it takes several. A nested sum is spliced in
  /// at the front, and only unscaled, which leaves the rounding as the formula has it.
  std::uint16_t emit(Op op, std::vector<Expression> operands, Tier tier) {
    const double scale = op == Op::kScaledSum ? Graph::scale(operands[0]) : 1;
    if (op == Op::kScaledSum) operands[0] = Graph::unit(operands[0]);
    while (op < Op::kMax) {
      const auto front = operands.begin() + std::min<int>(2, int(operands.size()));
      const auto nested = std::find_if(operands.begin(), front, [&](const Expression& e) {
        return std::abs(Graph::scale(e)) == 1 && folds(e, Op::kSum, tier);
      });
      if (nested == front) break;
      const Expression sum = *nested;
      operands.erase(nested);
      const std::vector<Expression>& parts = Graph::node(sum).arguments;
      operands.insert(operands.begin(),
                      {Graph::scale(sum) * parts[0], Graph::scale(sum) * parts[1]});
    }
    std::vector<Term> terms;
    terms.reserve(operands.size());
    for (const Expression& operand : operands) terms.push_back(term(operand, tier));
    return append(op, terms, tier, scale);
  }

  std::uint16_t append(Op op, const std::vector<Term>& terms, Tier tier, double scale = 1) {
    const int target = tier == Tier::kNode ? values_++ : layout_.uniform_slots++;
    check_slot(target);
    CompiledCode& code = code_of(tier);
    code.instructions.push_back(
        {op, op, std::uint16_t(target), std::uint16_t(terms.size()), Instruction::kNoTotal, scale});
    code.terms.insert(code.terms.end(), terms.begin(), terms.end());
    return target;
  }

  Layout& layout_;
  CompiledProgram program_;
  std::unordered_map<int, int> uses_;
  std::unordered_map<int, std::uint16_t> placed_;
  int inputs_ = 0;
  int values_ = 0;
};

}  // namespace

int take_slots(Layout& layout, int count) {
  check_slot(layout.uniform_slots += count);
  return layout.uniform_slots - count;
}

Layout layout_of(const ModelInfo& info, int recalls) {
  const int d = info.states;
  Layout layout{.states = d,
                .observations = info.observations,
                .inputs = info.inputs + recalls,
                .parameters = static_cast<int>(info.parameters.size()),
                .initial_inputs = info.initial_reads_inputs ? info.inputs : 0,
                .uniform_slots = 1,
                .recalls = recalls};
  const auto take = [&](int count) { return take_slots(layout, count); };
  layout.slots = {.time = take(1),
                  .interval = take(1),
                  .origin = take(d),
                  .centre = take(d),
                  .inverse = take(d * d),
                  .live = take(d),
                  .variance = take(d),
                  .linear = 0,
                  .parameters = take(layout.parameters),
                  .inputs = take(layout.inputs),
                  .observed = take(layout.observations),
                  .present = take(layout.observations)};
  return layout;
}

Layout layout_of(const Trace& trace) {
  return layout_of(trace.info, static_cast<int>(trace.recalls.size()));
}

CompiledProgram compile(const std::vector<Expression>& outputs, Layout& layout, int variates) {
  return Compiler(layout).outputs(outputs, variates);
}

CompiledProgram compile_totals(const std::vector<Expression>& summands, Layout& layout,
                               const std::vector<Expression>& centre) {
  return Compiler(layout).totals(summands, centre);
}

CompiledProgram compile_uniform(const std::vector<Expression>& formulas, int first,
                                Layout& layout) {
  return Compiler(layout).uniform(formulas, first);
}

}  // namespace momenta::detail
