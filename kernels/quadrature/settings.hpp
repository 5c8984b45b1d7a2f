// The options and tolerances of a quadrature.
#pragma once

#include <array>

#include "momenta/options.hpp"

namespace momenta::detail {

inline constexpr int kMostWidthTrials = 7;

struct QuadratureSettings {
  Repair repair = Repair::kLowerOrder;
  bool thinned = false;      ///< Whether rules go through thinning.hpp,
  int kept_nodes = 0;        ///< and their nodes on each axis: S if not.
  bool tridiagonal = false;  ///< With one state: the fused quadrature of tridiagonal.hpp.

  double least_pivot = 0;                             ///< As a share of its diagonal entry.
  double least_odds = 0;                              ///< s / (1 - s) for the narrowest kernel.
  std::array<double, kMostWidthTrials> odds_steps{};  ///< Factors by which a search raises them.
  int width_trials = 0;
  double gaussian_tolerance = 0;  ///< Hermite moments below this are the grid's rounding.
};

}  // namespace momenta::detail
