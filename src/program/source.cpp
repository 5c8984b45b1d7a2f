#include "src/program/source.hpp"

#include <bit>
#include <map>
#include <sstream>

#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

// Nothing is fused but by fma(), so a formula that has to round as written does.
constexpr const char* kPreamble = R"(#ifdef __CUDACC_RTC__
#define LINKED extern "C" __device__
#define OWN static __device__ __noinline__
#define BITS(word) __longlong_as_double(word)
#define ADD(a, b) __dadd_rn(a, b)
#define MUL(a, b) __dmul_rn(a, b)
#else
#define LINKED extern "C"
#define OWN static
#define BITS(word) __builtin_bit_cast(double, word)
#define ADD(a, b) ((a) + (b))
#define MUL(a, b) ((a) * (b))
extern "C" double fma(double, double, double), sqrt(double), exp(double), expm1(double), log(double),
    log1p(double), sin(double), cos(double), tanh(double), atan(double), erfc(double), fabs(double),
    floor(double);
#endif
LINKED double momenta_call(int op, double a, double b, double c, double d);
#define RUN long n, double* u, long m, double* v
#define SUM long n, const double* __restrict__ u, double* __restrict__ totals, const double* origin, \
    const double* basis, const double* coordinates, const double* weights, int pitch, int side, \
    int begin, int end
)";

std::string literal(double number) {
  if (is_finite(number)) return words("(", std::hexfloat, number, ")");
  return words("BITS(", std::bit_cast<std::int64_t>(number), "LL)");
}

const char* function_name(Op op) {
  switch (op) {
    case Op::kReciprocal: return "1 / ";
    case Op::kSqrt: return "sqrt";
    case Op::kExp: return "exp";
    case Op::kExpm1: return "expm1";
    case Op::kLog: return "log";
    case Op::kLog1p: return "log1p";
    case Op::kSin: return "sin";
    case Op::kCos: return "cos";
    case Op::kTanh: return "tanh";
    case Op::kAtan: return "atan";
    case Op::kErfc: return "erfc";
    case Op::kAbs: return "fabs";
    case Op::kFloor: return "floor";
    default: return nullptr;
  }
}

/// Gives each instruction's result a name of its own.
class Writer {
 public:
  /// Code that is not `per_node` has only the uniform slots.
  Writer(std::ostream& out, bool per_node) : out_(out), per_node_(per_node) {}

  void name(int slot, const std::string& formula) { names_[slot] = declare(formula); }
  std::string varying(int slot) {
    if (!names_.contains(slot))
      name(slot, per_node_ ? words("v[", slot, " * m]") : words("u[", slot, " * n]"));
    return names_[slot];
  }

  void write(const CompiledCode& code) {
    const Term* terms = code.terms.data();
    for (const Instruction& instruction : code.instructions) {
      name(instruction.target, formula(instruction, terms));
      terms += instruction.terms;
      const std::string& result = names_[instruction.target];
      if (!per_node_) out_ << "  u[" << instruction.target << " * n] = " << result << ";\n";
      if (instruction.total != Instruction::kNoTotal)
        out_ << "  s[" << instruction.total << "] += " << result << ";\n";
    }
  }

 private:
  std::string declare(const std::string& formula) {
    out_ << "  const double t" << count_ << " = " << formula << ";\n";
    return words("t", count_++);
  }

  /// A term's two factors, of which the first may be empty.
  std::pair<std::string, std::string> factors(const Term& term) {
    const auto uniform = [&] {
      return per_node_ ? words("u[", term.first, " * n]") : varying(term.first);
    };
    const auto scaled = [&](const std::string& factor) {
      return term.scale == 1 ? factor : words("MUL(", literal(term.scale), ", ", factor, ")");
    };
    if (term.kind == Term::Kind::kUniform)
      return {"", term.first == 0 ? literal(term.scale) : scaled(uniform())};
    const std::string second = varying(term.second);
    if (term.kind == Term::Kind::kVarying)
      return {term.scale == 1 ? "" : literal(term.scale), second};
    return {scaled(term.kind == Term::Kind::kUniformVarying ? uniform() : varying(term.first)),
            second};
  }

  std::string product(const Term& term) {
    const auto [first, second] = factors(term);
    return first.empty() ? second : words("MUL(", first, ", ", second, ")");
  }

  std::string sum(const Term* terms, int count) {
    std::string total = product(terms[0]);
    for (int k = 1; k < count; ++k) {
      const auto [first, second] = factors(terms[k]);
      total = declare(first.empty() ? words("ADD(", total, ", ", second, ")")
                                    : words("fma(", first, ", ", second, ", ", total, ")"));
    }
    return total;
  }

  std::string formula(const Instruction& instruction, const Term* terms) {
    const Op op = instruction.op;
    std::array<std::string, 4> x{"0", "0", "0", "0"};
    if (op < Op::kMax) x[0] = sum(terms, instruction.terms);
    for (int k = 0; k < instruction.terms && op >= Op::kMax; ++k) x[k] = declare(product(terms[k]));
    if (const char* function = function_name(op)) return words(function, "(", x[0], ")");
    switch (op) {
      case Op::kSum: return x[0];
      case Op::kScaledSum: return words("MUL(", literal(instruction.scale), ", ", x[0], ")");
      case Op::kMax: return words(x[0], " < ", x[1], " ? ", x[1], " : ", x[0]);
      case Op::kQuotient: return words(x[0], " / ", x[1]);
      case Op::kLess: return words(x[0], " < ", x[1]);
      case Op::kAtMost: return words(x[0], " <= ", x[1]);
      case Op::kEqual: return words(x[0], " == ", x[1]);
      case Op::kWhere: return words(x[0], " > 0 ? ", x[1], " : ", x[2]);
      default:
        return words("momenta_call(", static_cast<int>(instruction.called), ", ", x[0], ", ", x[1],
                     ", ", x[2], ", ", x[3], ")");
    }
  }

  std::ostream& out_;
  bool per_node_;
  std::map<int, std::string> names_;
  int count_ = 0;
};

void write_run(std::ostream& out, const CompiledCode& code, const CompiledProgram* per_node) {
  out << "OWN void run" << code.id << "(RUN) {\n";
  Writer writer(out, per_node != nullptr);
  writer.write(code);
  for (std::size_t k = 0; per_node != nullptr && k < per_node->outputs.size(); ++k) {
    const std::string result = writer.varying(per_node->outputs[k]);
    out << "  v[" << per_node->outputs[k] << " * m] = " << result << ";\n";
  }
  out << "}\n";
}

/// The loop of sweep(), with the totals in registers.
void write_sum(std::ostream& out, const CompiledProgram& program, int d) {
  out << "OWN void sum" << program.per_node.id << "(SUM) {\n  double s[" << program.totals
      << "] = {};\n";
  for (int i = 0; i < d; ++i) {
    out << "  const double o" << i << " = origin[" << i << " * n];\n";
    for (int j = 0; j <= i; ++j)
      out << "  const double b" << i << j << " = basis[" << i * d + j << " * n];\n";
  }
  out << "  for (int node = begin; node < end; ++node) {\n  int rest = node;\n";
  for (int i = d - 1; i >= 0; --i)
    out << "  const double c" << i << " = coordinates[(" << i
        << " * pitch + rest % side) * n];\n  rest /= side;\n";
  Writer writer(out, true);
  writer.name(VaryingSlots::kWeight, "weights[node * n]");
  for (int i = 0; i < d; ++i) {
    std::string offset = words("b", i, "0 * c0");
    for (int j = 1; j <= i; ++j) offset += words(" + b", i, j, " * c", j);
    writer.name(VaryingSlots::offset(d) + i, offset);
    writer.name(VaryingSlots::kState + i,
                words("o", i, " + ", writer.varying(VaryingSlots::offset(d) + i)));
  }
  writer.write(program.per_node);
  out << "  }\n";
  for (int k = 0; k < program.totals; ++k) out << "  totals[" << k << " * n] = s[" << k << "];\n";
  out << "}\n";
}

}  // namespace

std::string source_of(std::span<const CompiledProgram* const> programs, int states) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  std::string runs;
  std::string sums;
  out << kPreamble;
  for (const CompiledProgram* program : programs) {
    for (const CompiledCode* code : {&program->per_run, &program->per_step, &program->per_node}) {
      const bool per_node = code == &program->per_node;
      if (code->instructions.empty() || code->id == 0) continue;
      if (per_node && program->totals > 0) {
        write_sum(out, *program, states);
        sums += words("  if (id == ", code->id, ") return sum", code->id,
                      "(n, u, totals, origin, basis, coordinates, weights, pitch, side, begin, "
                      "end), true;\n");
      } else {
        write_run(out, *code, per_node ? program : nullptr);
        runs += words("  if (id == ", code->id, ") return run", code->id, "(n, u, m, v), true;\n");
      }
    }
  }
  out << "LINKED bool momenta_run(int id, RUN) {\n"
      << runs << "  return false;\n}\n"
      << "LINKED bool momenta_sum(int id, SUM) {\n"
      << sums << "  return false;\n}\n";
  return out.str();
}

}  // namespace momenta::detail
