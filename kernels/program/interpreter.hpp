// Runs the code of code.hpp, on any scalar.
#pragma once

#include <array>

#include "kernels/program/compiled.hpp"

namespace momenta::detail {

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
  const auto block = [&](std::ptrdiff_t slot) MOMENTA_LAMBDA { return varying + slot * Width; };
  const ValueOf<Real> scale = term.scale;
  if (term.kind == Term::Kind::kPlainPair) {
    const Slots first = block(term.first);
    const Slots second = block(term.second);
    take([&](int j) MOMENTA_LAMBDA { return first[j] * second[j]; });
  } else if (term.kind == Term::Kind::kVaryingPair) {
    const Slots first = block(term.first);
    const Slots second = block(term.second);
    take([&](int j) MOMENTA_LAMBDA { return scale * first[j] * second[j]; });
  } else if (term.kind == Term::Kind::kVarying) {
    take([&](int j) MOMENTA_LAMBDA { return scale * block(term.second)[j]; });
  } else if (const Real factor = scale * uniform[term.first];
             term.kind == Term::Kind::kUniformVarying) {
    take([&](int j) MOMENTA_LAMBDA { return factor * block(term.second)[j]; });
  } else {
    take([&](int /*j*/) MOMENTA_LAMBDA { return factor; });
  }
}

/// The instructions whose results have no derivatives.
template <int Width, class Real, class Slots>
MOMENTA_OUTLINE void execute_on_values(const Instruction& instruction, const Term* terms,
                                       Slots uniform, Slots varying, Slots target) {
  using Value = ValueOf<Real>;
  std::array<std::array<Real, Width>, 5> in;
  for (int k = 0; k < instruction.terms; ++k) take_term<false>(terms[k], uniform, varying, in[k]);
  if (instruction.op == Op::kCall) {
    for (int j = 0; j < Width; ++j) {
      Value result;
      for (int i = 0; i < kLanes<Real>; ++i) {
        CallArguments arguments{};
        for (int k = 0; k < instruction.terms; ++k) arguments[k] = lane(value(in[k][j]), i);
        lane(result, i) = call(instruction.called, arguments);
      }
      target[j] = result;
    }
  } else if (instruction.op == Op::kDrawCount) {
    if constexpr (!HasDerivatives<Real>) {
      for (int j = 0; j < Width; ++j)
        target[j] = draw_count(in[0][j], in[1][j], in[2][j], in[3][j], in[4][j]);
    }
  } else {
    with_binary_function(instruction.op, [&](auto function) MOMENTA_LAMBDA {
      for (int j = 0; j < Width; ++j) target[j] = function(value(in[0][j]), value(in[1][j]));
    });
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
    return add_up<Count / 2>(values) + add_up<Count - Count / 2>(values + Count / 2);
  }
}

/// Runs code on a block of Width nodes; node j of varying slot s is varying[s * Width + j].
template <int Width, class Slots>
MOMENTA_OUTLINE void execute(const Code& code, Slots uniform, Slots varying, Slots totals = {}) {
  using Real = std::remove_reference_t<decltype(uniform[0])>;
  if (run_compiled(code, uniform, varying)) return;
  const Term* term = code.terms;
  const Instruction* const end = code.instructions + code.size;
  for (const Instruction* at = code.instructions; at != end; ++at) {
    const Instruction& instruction = *at;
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
    } else if (instruction.op != Op::kMax && instruction.op != Op::kWhere) {
      execute_on_values<Width, Real>(*at, term, uniform, varying, target);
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

}  // namespace momenta::detail
