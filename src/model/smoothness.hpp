#pragma once

namespace momenta::detail {

/// How closely a computed log-likelihood follows the parameters.
enum class Smoothness {
  kExact,        ///< It is smooth, and its gradient is exact.
  kDifferenced,  ///< It is smooth unless found rough, and its gradient is a close difference.
  kJittery,      ///< It jumps by a fraction of the tolerance, and its gradient is a chord's slope.
};

}  // namespace momenta::detail
