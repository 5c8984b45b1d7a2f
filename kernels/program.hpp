// A model's formulas, compiled to straight-line code that both executors interpret.
//
// Most instructions are `target = f(sum of terms)`, where a term is a number times up to two slots.
// What depends only on the parameters is computed once a run, and what is the same at every node
// once a step, into the run's *uniform* slots. The rest works on *varying* slots, each holding a
// block of nodes, so that decoding an instruction is paid once a block and its chains overlap.
#pragma once

#include <array>
#include <cstdint>

#include "kernels/scalar.hpp"

namespace momenta::detail {

enum class Op : std::uint8_t {
  kSum,
  kScaledSum,
  kReciprocal,
  kSqrt,
  kExp,
  kExpm1,
  kLog,
  kLog1p,
  kSin,
  kCos,
  kTanh,
  kAtan,
  kErfc,
  kLogGamma,
  kAbs,
  kFloor,
  kIsPositive,
  kIsNotNegative,
  kIsZero,
  kMax,        ///< Its two terms are its arguments,
  kWhere,      ///< as are these three,
  kDrawCount,  ///< and these five.
  // The rest occur in formulas alone.
  kOne,
  kSymbol,
  kProduct,
  kDerivative,
};

struct Term {
  enum class Kind : std::uint8_t { kPlainPair, kVaryingPair, kUniformVarying, kVarying, kUniform };
  double scale;
  std::uint16_t first;
  std::uint16_t second;
  Kind kind;
};

struct Instruction {
  Op op;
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
};

struct Program {
  Code per_run;
  Code per_step;
  Code per_node;
  const std::uint16_t* outputs = nullptr;  ///< Varying slots.
  int output_count = 0;
  int totals = 0;            ///< Results that are summed over the nodes as soon as they are known.
  int uniform_variates = 0;  ///< They fill the slots from VaryingSlots::variates(),
  int normal_variates = 0;   ///< and these follow them.
};

/// The varying slots that a kernel fills before it runs a program.
struct VaryingSlots {
  static constexpr int kWeight = 0;
  static constexpr int kState = 1;
  MOMENTA_HD static constexpr int offset(int states) { return 1 + states; }  ///< x - origin.
  MOMENTA_HD static constexpr int variates(int states) { return 1 + 2 * states; }
};

/// Calls visit(f), where f is the function of one argument that `op` names.
template <class Visit>
MOMENTA_INLINE void with_function(Op op, Visit visit) {
  // clang-format off
  switch (op) {
    case Op::kReciprocal:    return visit([](const auto& x) { return 1.0 / x; });
    case Op::kSqrt:          return visit([](const auto& x) { return sqrt(x); });
    case Op::kExp:           return visit([](const auto& x) { return exp(x); });
    case Op::kExpm1:         return visit([](const auto& x) { return expm1(x); });
    case Op::kLog:           return visit([](const auto& x) { return log(x); });
    case Op::kLog1p:         return visit([](const auto& x) { return log1p(x); });
    case Op::kSin:           return visit([](const auto& x) { return sin(x); });
    case Op::kCos:           return visit([](const auto& x) { return cos(x); });
    case Op::kTanh:          return visit([](const auto& x) { return tanh(x); });
    case Op::kAtan:          return visit([](const auto& x) { return atan(x); });
    case Op::kErfc:          return visit([](const auto& x) { return erfc(x); });
    case Op::kLogGamma:      return visit([](const auto& x) { return log_gamma(x); });
    case Op::kAbs:           return visit([](const auto& x) { return abs(x); });
    case Op::kFloor:         return visit([](const auto& x) { return floor(x); });
    case Op::kIsPositive:    return visit([](const auto& x) { return flag(value(x) > 0.0); });
    case Op::kIsNotNegative: return visit([](const auto& x) { return flag(value(x) >= 0.0); });
    case Op::kIsZero:        return visit([](const auto& x) { return flag(value(x) == 0.0); });
    default:                 return;
  }
  // clang-format on
}

/// Calls visit(0) to visit(Width - 1), unrolled, so that a block of sums stays in registers.
template <int Width, class Visit>
MOMENTA_INLINE void unrolled(Visit visit) {
  MOMENTA_UNROLL
  for (int j = 0; j < Width; ++j) visit(j);
}

/// Adds a term to a block of sums, or with Add false starts them.
template <bool Add, class Real, std::size_t Width, class Slots>
MOMENTA_INLINE void take_term(const Term& term, Slots uniform, Slots varying,
                              std::array<Real, Width>& sums) {
  const auto take = [&](auto at) MOMENTA_LAMBDA {
    unrolled<Width>([&](int j) MOMENTA_LAMBDA { sums[j] = Add ? sums[j] + at(j) : at(j); });
  };
  const auto first = varying + term.first * std::ptrdiff_t{Width};
  const auto second = varying + term.second * std::ptrdiff_t{Width};
  const ValueOf<Real> scale = term.scale;
  if (term.kind == Term::Kind::kPlainPair) {
    take([&](int j) MOMENTA_LAMBDA { return first[j] * second[j]; });
  } else if (term.kind == Term::Kind::kVaryingPair) {
    take([&](int j) MOMENTA_LAMBDA { return scale * first[j] * second[j]; });
  } else if (term.kind == Term::Kind::kVarying) {
    take([&](int j) MOMENTA_LAMBDA { return scale * second[j]; });
  } else if (const Real factor = scale * uniform[term.first];
             term.kind == Term::Kind::kUniformVarying) {
    take([&](int j) MOMENTA_LAMBDA { return factor * second[j]; });
  } else {
    take([&](int /*j*/) MOMENTA_LAMBDA { return factor; });
  }
}

template <int Width, class Real, class Slots>
MOMENTA_OUTLINE void draw_counts(const Term* terms, Slots uniform, Slots varying, Slots target) {
  if constexpr (!HasDerivatives<Real>) {
    std::array<std::array<Real, Width>, 5> in;
    for (auto& argument : in) take_term<false>(*terms++, uniform, varying, argument);
    for (int j = 0; j < Width; ++j) {
      target[j] = draw_count(in[0][j], in[1][j], in[2][j], in[3][j], in[4][j]);
    }
  }
}

template <int Width, class Slots>
MOMENTA_OUTLINE void apply_function(Op op, Slots block) {
  with_function(op, [&](auto function) MOMENTA_LAMBDA {
    for (int j = 0; j < Width; ++j) block[j] = function(block[j]);
  });
}

/// Adds up in halves, which keeps the chain of additions short.
template <int Count, class Real>
MOMENTA_INLINE Real add_up(const Real* values) {
  if constexpr (Count == 1) {
    return *values;
  } else {
    return add_up<Count / 2>(values) + add_up<Count / 2>(values + Count / 2);
  }
}

/// Runs code on a block of Width nodes; node j of varying slot s is varying[s * Width + j].
template <int Width, class Slots>
MOMENTA_OUTLINE void execute(const Code& code, Slots uniform, Slots varying, Slots totals = {}) {
  using Real = std::remove_reference_t<decltype(uniform[0])>;
  const Term* term = code.terms;
  const Instruction* const end = code.instructions + code.size;
  for (const Instruction* at = code.instructions; at != end; ++at) {
    const Instruction instruction = *at;
    const Slots target = varying + instruction.target * std::ptrdiff_t{Width};
    const auto store = [&](auto result) MOMENTA_LAMBDA {
      unrolled<Width>([&](int j) MOMENTA_LAMBDA { target[j] = result(j); });
    };
    std::array<Real, Width> a;
    take_term<false>(*term, uniform, varying, a);
    if (instruction.op < Op::kMax) {
      for (int k = 1; k < instruction.terms; ++k) take_term<true>(term[k], uniform, varying, a);
      if (instruction.op == Op::kScaledSum)
        unrolled<Width>([&](int j) MOMENTA_LAMBDA { a[j] = instruction.scale * a[j]; });
      store([&](int j) MOMENTA_LAMBDA { return a[j]; });
      if (instruction.total != Instruction::kNoTotal) {
        totals[instruction.total] += add_up<Width>(a.data());
      } else if (instruction.op > Op::kScaledSum) {
        apply_function<Width>(instruction.op, target);
      }
    } else if (instruction.op == Op::kDrawCount) {
      draw_counts<Width, Real>(term, uniform, varying, target);
    } else {
      std::array<Real, Width> b;
      take_term<false>(term[1], uniform, varying, b);
      if (instruction.op == Op::kMax) {
        store([&](int j) MOMENTA_LAMBDA { return max(a[j], b[j]); });
      } else {
        std::array<Real, Width> c;
        take_term<false>(term[2], uniform, varying, c);
        store([&](int j) MOMENTA_LAMBDA { return where(value(a[j]) > 0.0, b[j], c[j]); });
      }
    }
    term += instruction.terms;
  }
}

/// Runs per_run or per_step code, for which the uniform slots are the only ones.
template <class Slots>
MOMENTA_INLINE void execute_uniform(const Code& code, Slots uniform) {
  execute<1>(code, uniform, uniform);
}

}  // namespace momenta::detail
