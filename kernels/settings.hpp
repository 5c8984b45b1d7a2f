// The options of a filter, and the tolerances that follow from them, as the kernels read them.
#pragma once

#include <array>

#include "momenta/model.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

struct StepSettings {
  Dynamics dynamics = Dynamics::kDiffusion;
  bool adaptive = false;
  double longest = kInfinity;
  double share = 1;        ///< Of the step that would otherwise be taken.
  int order = 0;           ///< The local error is of order dt^(order + 1).
  double stability = 0;    ///< The largest step times the stiffness.
  double tolerance = 0;    ///< The error allowed over such a step, in standard deviations.
  double motion = 0;       ///< This share of the motion counts as spread, for a state with none.
  double most_splits = 0;  ///< Accuracy divides a stable step by no more than this.
};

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

inline constexpr int kMostWidthTrials = 7;

struct Settings {
  double t0 = 0;
  StepSettings steps;
  GridSettings grid;
  Update update = Update::kAuto;
  Frame frame = Frame::kWhitened;
  Repair repair = Repair::kLowerOrder;

  bool thinned = false;      ///< Whether rules go through thinning.hpp,
  int kept_nodes = 0;        ///< and their nodes on each axis: S if not.
  bool reuse_nodes = false;  ///< Predict from the reweighted nodes, with no quadrature between.
  bool tridiagonal = false;  ///< With one state: the fused quadrature of tridiagonal.hpp.
  bool paired = false;       ///< Runs 2k and 2k + 1 make the same discrete choices.

  double least_pivot = 0;                             ///< As a share of its diagonal entry.
  double least_odds = 0;                              ///< s / (1 - s) for the narrowest kernel.
  std::array<double, kMostWidthTrials> odds_steps{};  ///< Factors by which a search raises them.
  int width_trials = 0;
  double gaussian_tolerance = 0;  ///< Hermite moments below this are the grid's rounding.
};

}  // namespace momenta::detail
