#include "src/methods/mesh/reading.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace momenta::detail {
namespace {

/// What the cell at a bound may be. The error that it makes may be of first order or lower, and
/// goes with its mass; more cells there cost far less than a level.
struct BoundCell {
  double mass;
  double finest;  ///< Of the probable range.
};

BoundCell bound_cell_of(const MeshPlan& plan) {
  if (plan.space == Space::kWholeNumbers) return {kInfinity, 0};
  if (plan.has_form(LawForm::kLogNormal)) return {1e-4, 1e-60};  // It is its logarithm that moves.
  if (plan.has_form(LawForm::kGamma)) return {1e-3, 1e-12};      // Its density may be infinite.
  return {plan.dynamics == Dynamics::kDiffusion ? 0.05 : kInfinity, 1e-6};
}

class ProbeReader {
 public:
  Reading reading;

  ProbeReader(const MeshPlan& plan, const SweepEnd& found, double tolerance, std::size_t rows)
      : plan_(plan),
        found_(found),
        grid_(*found.grid),
        bound_(bound_cell_of(plan)),
        presence_(present_on_the_way([](int /*cell*/) { return 1; })),
        density_(present_on_the_way([&](int cell) { return 1 / grid_.gap(cell); })) {
    // A jump's error is of first order, and may repeat on every row.
    const double stake = tolerance / 30 / std::sqrt(std::max(1.0, static_cast<double>(rows) / 20));
    read_range();
    for (int i = 0; i < grid_.size(); ++i) read_cell(i, stake);
  }

 private:
  bool is_bound(int side) const {
    return side == 0 ? grid_.edges.front() == plan_.range.lower
                     : grid_.edges.back() == plan_.range.upper;
  }

  /// Each cell's mass, times `weight`. A diffusion passes through all that lies between the places
  /// where it is seen.
  std::vector<double> present_on_the_way(auto weight) const {
    const int size = grid_.size();
    std::vector<double> seen(size);
    for (int i = 0; i < size; ++i) seen[i] = found_.finding(kPresence)[i] * weight(i);
    if (plan_.dynamics != Dynamics::kDiffusion) return seen;
    if (grid_.is_circle()) return std::vector(size, std::ranges::max(seen));
    std::vector<double> rising = seen;
    for (int i = 1; i < size; ++i) rising[i] = std::max(rising[i], rising[i - 1]);
    for (int i = size - 1; i > 0; --i) seen[i - 1] = std::max(seen[i - 1], seen[i]);
    for (int i = 0; i < size; ++i) seen[i] = std::min(seen[i], rising[i]);
    return seen;
  }

  /// Unless the likelihood is plain, the range goes as far as any mass is kept. With heavy tails it
  /// goes much further: a shift of level is then approached only from afar. If the state's own law
  /// has them, some mass is everywhere, and what counts is its share in the variance.
  void read_range() {
    constexpr double kFarthest = 1e12;  // In squared spans. A variance may be infinite.
    constexpr double kOfVariance = 1e-4;
    const bool has_long_tails = plan_.has_form(LawForm::kStudentT);
    const bool is_plain = plan_.sensor.is_plain && !plan_.exact_component;
    const double least = is_plain || has_long_tails ? 1e-9 : 1e-100;
    const double margin = plan_.sensor.is_heavy ? 8 : 0;  // In spans of the probable range.
    std::vector<double> reach(found_.finding(kReach).begin(), found_.finding(kReach).end());
    const auto hull = [&](double mass) {
      int first = 0;
      int last = grid_.size() - 1;
      while (first < last && !(reach[first] > mass)) ++first;
      while (last > first && !(reach[last] > mass)) --last;
      return std::array{first, last};
    };
    const auto probable = hull(1e-3);
    span_ = grid_.edges[probable[1] + 1] - grid_.edges[probable[0]];
    const double centre = grid_.edges[probable[0]] + 0.5 * span_;
    for (int i = 0; i < grid_.size(); ++i) {
      const double leverage = square((grid_.nodes[i] - centre) / span_);
      const double presence = found_.finding(kPresence)[i];
      if (leverage > kFarthest && leverage * presence > kOfVariance) reading.cuts_variance = true;
      reach[i] = std::max(reach[i], kOfVariance * std::min(leverage, kFarthest) * presence);
    }
    const auto [first, last] = hull(least);
    const double whole = grid_.edges[last + 1] - grid_.edges[first];
    for (const int side : {0, 1}) {
      const double sign = 2 * side - 1;
      const int cell = side == 0 ? first : last;
      const double end = side == 0 ? grid_.edges.front() : grid_.edges.back();
      const bool is_closed = is_bound(side) || grid_.is_circle();
      const double far = grid_.edges[probable[side] + side] + sign * margin * span_;
      double beyond = 2 * grid_.gap(cell);
      if (!is_closed && cell == side * (grid_.size() - 1)) {
        reading.lost_mass = std::max(reading.lost_mass, reach[cell]);
        const double growth = has_long_tails ? 30 : reach[cell] > 1e-3 ? 2 : 0.5;
        beyond = std::max(4 * grid_.gap(cell), growth * whole);
      }
      if (!is_closed && sign * far > sign * end)
        reading.lost_mass = std::max(reading.lost_mass, kLeastMass);
      const double wanted =
          sign * std::max(sign * grid_.edges[cell + side] + beyond, sign * far + margin * span_);
      (side == 0 ? reading.demand.low : reading.demand.high) =
          std::clamp(wanted, plan_.range.lower, plan_.range.upper);
    }
  }

  /// Where drift beats diffusion, a chain cannot go against it. Its laws then have a cliff, which
  /// is not the model's, and ask only for the gaps that would end it.
  double without_cliff(int i, double refining) const {
    const auto near = std::span(found_.needs->widest).subspan(std::max(i - 1, 0));
    const double needed = grid_.gap(i) / kPeclet /
                          std::ranges::min(near.first(std::min<std::size_t>(3, near.size())));
    return needed > 1 ? min(refining, max(needed, 1.1 * kSlackOfOldMesh)) : refining;
  }

  void read_cell(int i, double stake) {
    constexpr double kAlias = 2 * std::numbers::pi * std::numbers::pi;  // As in NoteLaw.
    constexpr double kFaint = 1e-5;  // The mass below which the dynamics ask for nothing.
    constexpr double kMostRefining = 16;
    const double gap = grid_.gap(i);
    const int from_end = grid_.is_circle() ? grid_.size() : std::min(i, grid_.size() - 1 - i);
    const bool is_by_bound = is_bound(2 * i < grid_.size() ? 0 : 1);
    if (found_.finding(kReach)[i] > kFaint && found_.needs->faults[i] != Status::kOk)
      reading.fault = found_.needs->faults[i];
    if (from_end <= 1 && !is_by_bound) return;  // What lies beyond piles up there.

    // Every formula may be singular on a bound, where the chain needs no more than its drift.
    const bool asks = from_end >= 2 || !is_by_bound || grid_.is_whole;
    double refining = std::sqrt(found_.finding(kCurvature)[i] / kAlias);
    if (plan_.dynamics == Dynamics::kDiffusion)
      refining = asks ? without_cliff(i, refining) : 0.5 * refining;
    if (from_end == 0) refining = max(refining, found_.finding(kPresence)[i] / bound_.mass);
    if (asks && presence_[i] > kFaint)
      refining = max(refining, gap / found_.needs->widest[i] *
                                   (1 - std::log(presence_[i]) / std::log(kFaint)));
    const double unseen = asks ? found_.needs->scales[i] / kResolvedScales : 0;
    if (unseen > 1) refining = max(refining, min(unseen, density_[i] * gap / stake));
    refining =
        max(refining, min(4.0, found_.finding(kPresence)[i] * found_.finding(kDoubt)[i] / stake));

    // Mass that a bound holds is a point, and no cell resolves it.
    const double least = 1e-13 * std::abs(grid_.nodes[i]) + (asks ? 0 : bound_.finest * span_);
    refining =
        min(min(refining, from_end == 0 ? max(kMostRefining, 0.1 / bound_.mass) : kMostRefining),
            gap / least);
    if (!grid_.is_whole || gap > 1) reading.excess = std::max(reading.excess, refining);
    if (refining <= 1.0 / 3) return;
    // Rounded nodes are uneven at a few units, and may skip one unless they lie closer than that.
    const double wish = grid_.is_whole && gap / refining < 2 ? 0.75 : gap / refining;
    // By a bound, it is for the gap there, from which the others grow.
    const double bound = 2 * i < grid_.size() ? grid_.edges.front() : grid_.edges.back();
    reading.demand.wishes.push_back(
        asks ? Wish{grid_.edges[i], grid_.edges[i + 1], wish}
             : Wish{bound, bound, (1 - kGrading * (from_end + 0.5)) * wish});
  }

  const MeshPlan& plan_;
  const SweepEnd& found_;
  const MeshGrid& grid_;
  BoundCell bound_;
  std::vector<double> presence_, density_;
  double span_ = 0;  ///< Of the probable range.
};

}  // namespace

Reading read_probe(const MeshPlan& plan, const SweepEnd& found, double tolerance,
                   std::size_t rows) {
  return ProbeReader(plan, found, tolerance, rows).reading;
}

}  // namespace momenta::detail
