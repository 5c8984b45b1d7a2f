// The operations of a formula.
#pragma once

#include <cstdint>

#include "kernels/scalar/scalar.hpp"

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

}  // namespace momenta::detail
