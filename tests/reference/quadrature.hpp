// Algorithm 1 of Zhao and Sarmavuori: a quadrature rule from moments.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "tests/reference/monomials.hpp"

namespace momenta::reference {

struct Node {
  double weight;  ///< May be negative with two or more states.
  State position;
};

using Rule = std::vector<Node>;

/// The S^d nodes that integrate `basis`, the monomials to degree 2N - 1, to `moments`. There is no
/// rule if the Gram matrix is not positive definite, unless `clipped_pivot` is positive: then it is
/// factorised as L D Lᵀ, and a pivot that is not positive becomes that fraction of its diagonal
/// entry.
std::optional<Rule> moment_quadrature(const Monomials& basis, std::span<const double> moments,
                                      double clipped_pivot = 0);

}  // namespace momenta::reference
