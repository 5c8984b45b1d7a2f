#include "src/methods/pieces/levels.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/pieces/course.hpp"
#include "src/program/hermite_tables.hpp"

namespace momenta::detail::pieces {
namespace {

constexpr double kGrowth = 3;  ///< Of the cells, from one level to the next.

/// A lognormal law errs by three times this, times its depth⁴. That is let pass, since without
/// logarithms a crash errs by far more.
constexpr double kErrorAtUnitDepth = 3.5e-4;

constexpr int kMostTiled = 2;  ///< The most states whose law the cells can tile.

int branches_of(const PiecePlan& plan) { return std::max(plan.shape.transition.branches, 1); }

/// A run's two lists may take a gigabyte.
int most_cells(const PiecePlan& plan, const FilterOptions& options) {
  constexpr int kMostEntries = 1 << 26;
  const int parts =
      std::min(kMostEntries / piece_size(plan.shape.layout.states), 1 << (kItemBits - 1));
  return std::clamp(parts / (kFocusParts + 2 * branches_of(plan)), 1, options.max_pieces);
}

int cells_at(const PiecePlan& plan, const FilterOptions& options, int level) {
  const double most = most_cells(plan, options);
  const double coarsest =
      std::clamp(most / kGrowth, 1.0, plan.shape.layout.states == 1 ? 24.0 : 56.0);
  return plan.is_gaussian
             ? 1
             : static_cast<int>(std::lround(std::min(coarsest * std::pow(kGrowth, level), most)));
}

/// With one state, and at the higher levels with two, the cells tile the law and have some to
/// spare. These settings spend them, to take their own errors down as fast as the cells do. With
/// more states that would starve the bulk of the law.
void spend_spare_cells(PieceSettings& settings, int states, int levels) {
  constexpr double kLeastOverlap = 0.04;  // Below it, parts that overlap would take all the cells.
  const double halved = std::pow(0.5, levels);
  settings.focus_need *= halved;
  settings.map_need *= halved;
  settings.roundness *= halved;
  settings.parts = 5 + 2 * levels;
  settings.overlap =
      std::max(settings.overlap * std::pow(halved, 1.0 / square(states)), kLeastOverlap);
  settings.reserve = std::min(0.005 * std::pow(3, levels), 0.5);
}

/// A light mode may yet be the heavy one. A need is a mean by weight, and so none may stop a split.
void keep_tails(PieceSettings& settings, int level) {
  settings.motion_need = settings.sensor_need = 0;
  settings.focus_need *= 0.1;
  settings.parts = 13 + 2 * level;  // The last part is where a tail ends.
  settings.kept = 0.3;
  settings.roundness *= 0.02;
  settings.volume_weight = 1;
  settings.overlap *= 2.0 / 3;
  settings.prior_share = 1;
  settings.reserve = 0.5;
  settings.roots = 3;
  settings.least_weight = 1e-100;
}

void place_parts(PieceSettings& settings) {
  settings.parts = std::min(settings.parts, kMostParts);
  const GaussHermite rule(settings.parts);
  std::vector<int> order(settings.parts);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int q) { return std::abs(rule.nodes[q]); });
  for (int q = 0; q < settings.parts; ++q) {
    settings.part_nodes[q] = rule.nodes[order[q]];
    settings.part_weights[q] = rule.weight(order[q]);
  }
}

}  // namespace

int top_level(const PiecePlan& plan, const FilterOptions& options) {
  constexpr double kLeastGrowth = 1.5;  // To the last level, which has all the cells allowed.
  int level = 1;
  while (cells_at(plan, options, level + 1) >= kLeastGrowth * cells_at(plan, options, level))
    ++level;
  return level;
}

// Two errors that are independent, and in the ratio r, lie √(1 + r²) times the smaller apart.
double shortfall_at(const PiecePlan& plan, const FilterOptions& options, int level) {
  const double growth = 1.0 * cells_at(plan, options, level) / cells_at(plan, options, level - 1);
  return plan.is_gaussian ? 1 : std::sqrt((1 + square(kGrowth)) / (1 + square(growth)));
}

PieceSettings piece_settings(const PiecePlan& plan, const FilterOptions& options, int level,
                             bool keeps_tails) {
  const auto shrunk = [&](double start, double factor) { return start * std::pow(factor, -level); };
  const int states = plan.shape.layout.states;
  const int past_first = std::max(level - 1, 0);
  const int cells = cells_at(plan, options, level);
  const int widest = std::max(parts_for(cells, 2 * branches_of(plan)), plan.shape.initial.branches);
  PieceSettings settings{
      .cells = cells,
      .room = std::max(parts_for(cells, kFocusParts), widest),
      .stored = plan.is_gaussian ? 1 : kMotionParts * cells,
      .motion_need = shrunk(1e-4, 5),
      .sensor_need = shrunk(3e-4, 4),
      .edge_need = shrunk(1e-2, 4),
      .focus_need = shrunk(0.1, 2.5),
      .map_need = shrunk(0.1, 3),
      .parts = 5 + past_first / 2 * 2,  // Three would make a comb of a wide piece.
      .kept = 0.5,
      .roundness = shrunk(0.008, 2),
      .volume_weight = branches_of(plan) > 1 ? 1 : 0.1,
      .overlap = shrunk(0.6, 1.2),
      .prior_share = 0.1,
      .growth = 1.3,
      .leg_share = shrunk(0.9, 1.4),
      .leg_by_bend = plan.continuity == Continuity::kSmooth ? 0.3 : shrunk(0.3, 3),
      .step_tolerance = plan.is_gaussian ? 1e-9 : shrunk(5e-3, 3),
      .longest_step = options.max_step,
      .reserve = 5e-4,
      .roots = 2,
      .least_weight = shrunk(1e-12, 100),
      .most_depth = std::pow(options.tolerance / kErrorAtUnitDepth, 0.25),
      .keeps_tails = keeps_tails};
  if (states <= kMostTiled)
    spend_spare_cells(settings, states, states == 1 ? level + 2 : past_first);
  // Each round of a recut thins the tails a little, which many states cannot afford for a few
  // cells.
  if (states > kMostTiled && plan.shape.transition.branches == 0 &&
      plan.continuity == Continuity::kSmooth && !keeps_tails)
    settings.least_gain = 1.02;
  if (keeps_tails) keep_tails(settings, level);
  place_parts(settings);
  return settings;
}

// A twin has no skew, and later rows may bend over a piece that nothing else does, in any
// direction, or favour a light one.
void ready_to_smooth(const PiecePlan& plan, PieceSettings& settings) {
  settings.smooths = true;
  settings.narrows = !plan.is_gaussian;
  settings.least_gain = 0;
  if (plan.shape.layout.states > kMostTiled) return;
  settings.roundness *= 100;
  settings.reserve = std::min(20 * settings.reserve, 0.5);
}

}  // namespace momenta::detail::pieces
