#include "src/methods/moments/settings.hpp"

#include <cmath>

namespace momenta::detail {
namespace {

StepSettings step_settings(Dynamics dynamics, const FilterOptions& options) {
  if (dynamics != Dynamics::kDiffusion) {
    return {.dynamics = dynamics, .longest = dynamics == Dynamics::kDiscrete ? 1 : kInfinity};
  }
  const int order = terms_kept(options);
  return {.adaptive = options.adaptive_steps,
          .longest = options.max_step,
          .order = order,
          .stability = 0.5,
          // Each order buys a digit at like cost. A filter of lower order has the same error here,
          // so it must be well within the tolerance.
          .tolerance = min(0.1 * std::pow(0.1, order), 0.1 * options.tolerance),
          .motion = 0.01,
          .most_splits = 1e5};
}

/// A grid's points grow as reach^(2d), so each further state gives up a few digits. Hermite
/// polynomials of higher degree reach further out.
GridSettings grid_settings(int states, int order) {
  constexpr std::array<double, kMaxStates> kDepth{56, 40, 32, 24};
  constexpr std::array<int, kMaxStates> kMostPoints{4096, 192, 48, 24};
  constexpr std::array<int, kMaxStates> kLongestAxis{4096, 1536, 256, 64};
  return {.reach = std::sqrt(kDepth[states - 1] + 3 * (2 * order - 1)),
          .least_reach = std::sqrt(kDepth[states - 1] - 8),
          .extra_reach = states == 1 ? 1.5 : 1,
          .oversampling = states == 1 ? 1.25 : 1.15,
          .most_points = kMostPoints[states - 1],
          .longest_axis = kLongestAxis[states - 1]};
}

}  // namespace

int terms_kept(const FilterOptions& options) {
  return options.prediction == Prediction::kEuler ? 1 : options.expansion_order;
}

QuadratureSettings quadrature_settings(const Shape& shape, Frame frame, Repair repair) {
  constexpr std::array<double, kMaxStates> kGridRounding{1e-8, 1e-7, 1e-6, 1e-5};
  const bool one_state = shape.states == 1;
  const bool repairs = repair == Repair::kLowerOrder;
  // Narrow kernels cost one state only a longer grid. With more, signed weights make their mixture
  // ragged, and a lower order with s of 0.2 or more does better.
  const double least_odds = one_state                              ? 1e-4
                            : repairs && frame == Frame::kWhitened ? 0.2 / 0.8
                                                                   : 0.02;
  constexpr double kLargestOdds = 30;  // Beyond it, rescaling magnifies rounding into the moments.
  const int notches = one_state ? 128 : 32;  // Either way, the odds to within a fifth.
  return {.repair = repair,
          .by_matrices = !one_state,
          .kept_nodes = shape.basis,
          .least_pivot = repairs ? 1e-9 : 0,
          .least_odds = least_odds,
          .notches = notches,
          .notch_height = std::log(kLargestOdds / least_odds) / notches,
          .gaussian_tolerance = kGridRounding[shape.states - 1]};
}

Settings filter_settings(const MomentPlan& plan, const FilterOptions& options) {
  const Shape& shape = plan.shape;
  const bool one_state = shape.states == 1;
  const bool whitened = options.frame == Frame::kWhitened;
  const bool skips_grid = options.update == Update::kAuto && whitened && !one_state;
  QuadratureSettings quadrature = quadrature_settings(shape, options.frame, options.repair);
  quadrature.thinned = skips_grid || (whitened && shape.basis > 2 * shape.order);
  quadrature.tries_hermite_nodes = skips_grid;
  if (quadrature.thinned) quadrature.kept_nodes = 2 * shape.order;
  return {.frame = {options.frame, options.repair},
          .quadrature = quadrature,
          .steps = step_settings(plan.dynamics, options),
          .update = {.kind = options.update == Update::kAuto && !skips_grid && !one_state
                                 ? Update::kKernel
                                 : options.update,
                     .grid = grid_settings(shape.states, shape.order),
                     .line = grid_settings(1, shape.order),
                     .sees_one_state = plan.sees_one_state,
                     .reuse_nodes = one_state || whitened}};
}

}  // namespace momenta::detail
