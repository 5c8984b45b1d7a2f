// The options and tolerances of an update.
#pragma once

#include "momenta/options.hpp"

namespace momenta::detail {

/// A grid that reaches R standard deviations of a Gaussian, with points 2π/R of them apart, leaves
/// out as much at its edge as it aliases between its points: exp(-R²/2) of each.
struct GridSettings {
  double reach = 0;         ///< R, for a Gaussian law.
  double least_reach = 0;   ///< For a narrow kernel, over which polynomials grow little.
  double extra_reach = 0;   ///< A new grid is wider by this,
  double oversampling = 0;  ///< and finer by this, so that most posteriors fit at the first try.
  int most_points = 0;      ///< Along one axis. The first may take what the others leave unused,
  int longest_axis = 0;     ///< up to this many.
};

struct UpdateSettings {
  Update kind = Update::kAuto;
  GridSettings grid;            ///< Over several states,
  GridSettings line;            ///< and along one.
  bool sees_one_state = false;  ///< Whether the likelihood depends on no state but the first.
  bool reuse_nodes = false;     ///< Predict from the reweighted nodes, with no quadrature between.
  bool needs_moments = true;    ///< Whether anything reads the moments of reweighted nodes.
};

}  // namespace momenta::detail
