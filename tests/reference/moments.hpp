// The central moments of the three laws that Algorithm 2 meets.
#pragma once

#include <vector>

#include "tests/reference/monomials.hpp"
#include "tests/reference/quadrature.hpp"
#include "tests/reference/system.hpp"

namespace momenta::reference {

struct CentralMoments {
  State mean{};
  std::vector<double> values{};  ///< E[(X - mean)^n], for each monomial of a basis.
};

CentralMoments moments_of(const Monomials& basis, const Rule& rule);
CentralMoments moments_of(const Monomials& basis, const GaussianMixture& mixture);

/// The Taylor moment expansion E[g(X') | x] ≈ Σ_(j ≤ J) (A^j g)(x) dt^j / j!, where the generator
/// is A = Σ a_i ∂_i + ½ Σ (b bᵀ)_ik ∂_i ∂_k.
class MomentExpansion {
 public:
  MomentExpansion(int states, int order);

  /// The moments of X', a time dt after X, whose law is `rule`.
  CentralMoments predict(const Monomials& basis, const System& system, const Rule& rule, double dt,
                         Instant at) const;

 private:
  std::vector<double> expand(const Coefficients& series, double dt) const;

  int order_;
  Monomials increments_;    ///< To degree 2J: A^J takes no higher derivative of g,
  Monomials coefficients_;  ///< and none past 2J - 2 of a and b.
};

}  // namespace momenta::reference
