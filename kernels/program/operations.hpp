// The operations of a formula.
#pragma once

#include <array>
#include <cstdint>

#include "kernels/scalar/scalar.hpp"
#include "momenta/detail/special.hpp"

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
  kLogFactorialRest,
  kAbs,
  kFloor,
  // Each of the next ones has its arguments as its terms: two,
  kMax,
  kQuotient,
  kLess,
  kAtMost,
  kEqual,
  kWhere,      ///< three,
  kDrawCount,  ///< five,
  kCall,       ///< or those of the operation that it hands to call().
  // The rest occur in formulas alone, or in a kCall.
  kPower,
  kAtan2,
  kIncompleteBeta,
  kOne,
  kSymbol,
  kProduct,
  kDerivative,
};

/// Calls visit(f), where f is the function of one argument that `op` names.
template <class Visit>
MOMENTA_INLINE void with_function(Op op, Visit visit) {
  // clang-format off
  switch (op) {
    case Op::kReciprocal:       return visit([](const auto& x) { return 1.0 / x; });
    case Op::kSqrt:             return visit([](const auto& x) { return sqrt(x); });
    case Op::kExp:              return visit([](const auto& x) { return exp(x); });
    case Op::kExpm1:            return visit([](const auto& x) { return expm1(x); });
    case Op::kLog:              return visit([](const auto& x) { return log(x); });
    case Op::kLog1p:            return visit([](const auto& x) { return log1p(x); });
    case Op::kSin:              return visit([](const auto& x) { return sin(x); });
    case Op::kCos:              return visit([](const auto& x) { return cos(x); });
    case Op::kTanh:             return visit([](const auto& x) { return tanh(x); });
    case Op::kAtan:             return visit([](const auto& x) { return atan(x); });
    case Op::kErfc:             return visit([](const auto& x) { return erfc(x); });
    case Op::kLogGamma:         return visit([](const auto& x) { return log_gamma(x); });
    case Op::kLogFactorialRest: return visit([](const auto& x) { return log_factorial_rest(x); });
    case Op::kAbs:              return visit([](const auto& x) { return abs(x); });
    case Op::kFloor:            return visit([](const auto& x) { return floor(x); });
    default:                    return;
  }
  // clang-format on
}

/// The same for those of two arguments that have no derivatives. A comparison gives 1 or 0.
template <class Visit>
MOMENTA_INLINE void with_binary_function(Op op, Visit visit) {
  // clang-format off
  switch (op) {
    case Op::kQuotient: return visit([](const auto& a, const auto& b) { return a / b; });
    case Op::kLess:     return visit([](const auto& a, const auto& b) { return flag(a < b); });
    case Op::kAtMost:   return visit([](const auto& a, const auto& b) { return flag(a <= b); });
    case Op::kEqual:    return visit([](const auto& a, const auto& b) { return flag(a == b); });
    default:            return;
  }
  // clang-format on
}

using CallArguments = std::array<double, 4>;

/// An operation on plain doubles, by the standard library's own functions.
MOMENTA_OUTLINE inline double call(Op op, const CallArguments& x) {
  if (op == Op::kPower) return pow(x[0], x[1]);
  if (op == Op::kAtan2) return atan2(x[0], x[1]);
  if (op == Op::kIncompleteBeta) return incomplete_beta(x[0], x[1], x[2], x[3]);
  double result = x[0];
  with_function(op, [&](auto function) { result = function(x[0]); });
  with_binary_function(op, [&](auto function) { result = function(x[0], x[1]); });
  return result;
}

}  // namespace momenta::detail
