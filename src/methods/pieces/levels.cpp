#include "src/methods/pieces/levels.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace momenta::detail {
namespace {

/// Such a diffusion's error comes more from the length of its legs than from its cells.
bool needs_short_legs(const PiecePlan& plan) { return plan.has_kinks || plan.is_skewed; }

/// The cells' error goes as their number to the power -4 / states.
double growth(const PiecePlan& plan) {
  if (plan.layout.states > 1) return plan.layout.states;
  return needs_short_legs(plan) ? std::numbers::sqrt2 : 2;
}

int cells_at(const PiecePlan& plan, const FilterOptions& options, int level) {
  constexpr std::array<double, kMaxStates> kUsual{16, 64, 128, 128};
  const double coarsest =
      std::clamp(options.max_pieces / growth(plan), 1.0, kUsual[plan.layout.states - 1]);
  return static_cast<int>(std::lround(coarsest * std::pow(growth(plan), level)));
}

}  // namespace

int top_level(const PiecePlan& plan, const FilterOptions& options) {
  constexpr int kMostHalvings = 8;  // Of the legs.
  int level = 1;
  while (cells_at(plan, options, level + 1) <= options.max_pieces &&
         (level < kMostHalvings || !needs_short_legs(plan)))
    ++level;
  return level;
}

PieceSettings piece_settings(const PiecePlan& plan, const FilterOptions& options, int level) {
  constexpr int kWidestPack = 8;
  const int d = plan.layout.states;
  const auto shrunk = [&](double start, double factor) { return start * std::pow(factor, -level); };
  const double tolerance =
      options.tolerance < kNoTolerance ? options.tolerance : FilterOptions{}.tolerance;
  const int cells =
      plan.is_gaussian() ? 1 : std::min(cells_at(plan, options, level), options.max_pieces);
  const int room = plan.is_gaussian() ? 1
                                      : std::max(2, plan.components) *
                                            ((cells + kWidestPack - 1) / kWidestPack * kWidestPack);
  const std::vector<Cubatures::Entry>& rules = CubatureTables::of(d).entries;
  const bool discrete = plan.dynamics == Dynamics::kDiscrete;
  return {.cells = cells,
          .room = room,
          .parts = room * rules[d == 1 ? 3 : 1].nodes + kWidestPack * rules.back().nodes,
          .split_error = shrunk(1e-3, 4),
          .detail = d == 1 ? 0.5 * cells : 1,
          .blur = shrunk(0.2, 2),
          .flaw = plan.is_gaussian() ? 1e-6 : shrunk(tolerance, 4),
          .leg_share =
              shrunk(needs_short_legs(plan) && d == 1 ? 0.25 : 1, needs_short_legs(plan) ? 2 : 1.4),
          .steps = {.dynamics = plan.dynamics,
                    .adaptive = true,
                    .longest = discrete                                ? 1
                               : plan.dynamics == Dynamics::kDiffusion ? options.max_step
                                                                       : kInfinity,
                    .order = kPieceExpansionOrder,
                    .stability = 0.5,
                    .tolerance = shrunk(0.3 * tolerance, 4),
                    .motion = 0.01,
                    .most_splits = 1e3},
          .is_normal = plan.is_gaussian(),
          .narrows = !plan.is_affine};
}

PieceSettings smoother_settings(const PiecePlan& plan, const FilterOptions& options, int level,
                                std::size_t most_rows) {
  constexpr std::size_t kTapeBytes = std::size_t{1} << 26;
  PieceSettings settings = piece_settings(plan, options, level);
  const std::size_t record_bytes =
      4 * sizeof(double) * settings.law_size(plan.layout.states) + sizeof(int) * settings.parts;
  settings.records =
      plan.is_gaussian()
          ? 16
          : static_cast<int>(std::clamp<std::size_t>(kTapeBytes / record_bytes, 32, 2048));
  settings.most_rows = most_rows;
  // Later rows need narrow pieces too, unless they are Gaussian over each.
  settings.narrows = settings.narrows || !plan.has_gaussian_sensor;
  return settings;
}

}  // namespace momenta::detail
