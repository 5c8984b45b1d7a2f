// The options and tolerances of a quadrature.
#pragma once

#include "momenta/options.hpp"

namespace momenta::detail {

struct QuadratureSettings {
  Repair repair = Repair::kLowerOrder;
  bool by_matrices = false;  ///< Whether it uses the batched solvers. One state need not.
  bool thinned = false;      ///< Whether rules go through thinning.hpp,
  int kept_nodes = 0;        ///< and their nodes on each axis: S if not.
  bool tries_hermite_nodes =
      false;  ///< Whether a thinned rule is first tried as mixture_rule.hpp's.

  double least_pivot = 0;         ///< As a share of its diagonal entry.
  double least_odds = 0;          ///< s / (1 - s) for the narrowest kernel.
  int notches = 0;                ///< Of the scale of wider ones,
  double notch_height = 0;        ///< on which each raises the logarithm of those odds by this.
  double gaussian_tolerance = 0;  ///< Hermite moments below this are the grid's rounding.
};

}  // namespace momenta::detail
