// Algorithm 1 of the paper: from moments to a quadrature rule.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "momenta/options.hpp"
#include "momenta/state_laws.hpp"
#include "momenta/summary.hpp"

namespace momenta {

/// The exponents of every monomial up to `degree`, in graded lexicographic order. For two states:
/// (0,0), (0,1), (1,0), (0,2), (1,1), (2,0), ...
std::vector<std::vector<int>> monomials(int states, int degree);

/// S^d nodes with their weights, which for two or more states may be negative.
struct Rule {
  Status status = Status::kNotRun;
  int order = 0;              ///< The rule is exact to degree 2 order - 1.
  std::vector<double> nodes;  ///< Node by node. Both are empty if the rule failed.
  std::vector<double> weights;
};

struct QuadratureOptions {
  Frame frame = Frame::kAxes;
  Repair repair = Repair::kNone;
  Execution execution{};
};

/// The rule of the given order for each set of moments, which may be raw, central or scaled.
/// If their rounding could move a node by a thousandth of a standard deviation, as it soon does for
/// raw moments far from the origin, the order is lowered or the rule fails with kLostDigits.
std::vector<Rule> moment_quadrature(int states, int order, std::span<const Moments<double>> batch,
                                    const QuadratureOptions& options = {});

}  // namespace momenta
