#include "src/optimiser/march.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace momenta::detail {
namespace {

/// Of a parameter with no bound: by its standard error, or by its size until that is known.
double first_stride(const LogDensity& density, const MarchOrder& order) {
  const std::size_t j = order.parameter;
  const double size = std::abs(order.candidate->best.at[j]);
  if (order.candidate->steps.empty()) return std::max(size, typical_size(density.parameter(j))) / 2;
  return std::max(kStepsInAnError * order.candidate->steps[j], kLeastStepShare * size);
}

/// One way along one parameter, in the coordinate of its Bijection. It goes on while the function
/// is level or rising. A fall after a level stretch may have crossed a hill, and is bisected.
class Marcher {
 public:
  Marcher(const LogDensity& density, const MarchOrder& order, double side)
      : order_(&order),
        summit_(order.candidate->best),
        side_(side),
        is_bounded_(density.bijection(order.parameter).bounded()),
        is_dear_(is_jittery(density, *order.candidate)),
        distance_(is_bounded_ ? 1 : first_stride(density, order)) {}

  const MarchOrder& order() const { return *order_; }
  const Trial& summit() const { return summit_; }
  bool going() const { return going_; }
  bool rose() const { return rose_; }

  /// Then the parameter is on a plateau, and not at that bound.
  bool fell_towards_the_bound(const LogDensity& density) const {
    const std::size_t j = order_->parameter;
    return order_->is_on_bound && fell_ &&
           side_ != density.bijection(j).away(order_->candidate->best.at[j]);
  }

  /// Whether the function is known to depend on the parameter.
  bool saw_change() const { return rose_ || fall_ < kInfinity; }

  Trial next(const LogDensity& density) const {
    Trial trial = order_->candidate->best;
    density.shift(trial, order_->parameter, side_ * distance_);
    return trial;
  }

  /// Once the other way has seen a change, a level stretch on this one is a plateau. Far out on
  /// it, a filter may be very slow.
  void take(const Trial& trial, bool is_plateau) {
    constexpr int kMostStrides = 32;  // Twenty orders of magnitude.
    constexpr int kMostBisections = 5;
    constexpr double kDigits = 1e-12;
    const double noise = kLargestJump + kDigits * std::abs(summit_.value());
    const double gain = trial.ok() ? trial.value() - summit_.value() : -kInfinity;
    if (gain > noise) {
      summit_ = trial;
      rose_ = true;
      strides_ = 0;
      going_ = fall_ == kInfinity && !is_dear_;
    } else if (rose_ || trial.summary.status == Status::kNotRun) {
      going_ = false;
    } else if (gain < -noise) {
      fall_ = distance_;
      fell_ = fell_ || trial.ok();
      going_ = level_ > 0;
    } else {
      level_ = distance_;
      going_ = fall_ < kInfinity || !is_plateau;
    }
    if (fall_ == kInfinity) {
      distance_ = is_bounded_ ? distance_ + 2 : 4 * distance_;
      going_ = going_ && ++strides_ < kMostStrides;
    } else {
      distance_ = (level_ + fall_) / 2;
      going_ = going_ && ++bisections_ <= (is_bounded_ ? 1 : kMostBisections);
    }
  }

 private:
  const MarchOrder* order_;
  Trial summit_;
  double side_;
  bool is_bounded_;
  bool is_dear_;  ///< Far out, so that the first rise ends the march.
  double distance_;
  double level_ = 0;         ///< The farthest at which the function is as at the start,
  double fall_ = kInfinity;  ///< and the nearest at which it is lower.
  int strides_ = 0;
  int bisections_ = 0;
  bool going_ = true;
  bool rose_ = false;
  bool fell_ = false;  ///< And not by a failure.
};

}  // namespace

void march(LogDensity& density, const std::vector<MarchOrder>& orders) {
  std::vector<Marcher> marchers;
  for (const MarchOrder& order : orders) {
    const double away =
        density.bijection(order.parameter).away(order.candidate->best.at[order.parameter]);
    marchers.emplace_back(density, order, away);
    if (!order.is_on_bound || is_jittery(density, *order.candidate))
      marchers.emplace_back(density, order, -away);
  }
  while (std::ranges::any_of(marchers, &Marcher::going)) {
    std::vector<Trial> trials;
    std::vector<bool> has_changed(orders.size());
    for (const Marcher& marcher : marchers) {
      if (marcher.going()) trials.push_back(marcher.next(density));
      if (marcher.saw_change()) has_changed[&marcher.order() - orders.data()] = true;
    }
    density.evaluate(trials, false);
    for (const Trial* trial = trials.data(); Marcher & marcher : marchers) {
      if (marcher.going()) marcher.take(*trial++, has_changed[&marcher.order() - orders.data()]);
    }
  }
  std::map<std::size_t, const Marcher*> highest;  // By fit.
  for (const Marcher& marcher : marchers) {
    if (marcher.fell_towards_the_bound(density))
      marcher.order().candidate->found[marcher.order().parameter] = Precision::kFlat;
    if (!marcher.rose()) continue;
    const Marcher*& known = highest[marcher.summit().fit];
    if (known == nullptr || marcher.summit().value() > known->summit().value()) known = &marcher;
  }
  std::vector<Trial> summits;
  summits.reserve(highest.size());
  for (const auto& [fit, marcher] : highest) summits.push_back(marcher->summit());
  density.evaluate(summits);
  for (const Trial& summit : summits) {
    Candidate& candidate = *highest[summit.fit]->order().candidate;
    if (!summit.ok()) continue;
    candidate.best = summit;
    candidate.found.clear();
  }
}

}  // namespace momenta::detail
