#include "src/optimiser/profile_arm.hpp"

#include <algorithm>
#include <cmath>

namespace momenta::detail {
namespace {

constexpr double kRise = 0.5;            ///< Of r in a step: five points then draw a side.
constexpr double kLongestLogStep = 2.5;  ///< A factor of 12.

/// A step over the pull's width. Staying behind then costs 8 in the log-likelihood, which is more
/// than an interval allows, and a stiffer pull would only slow the fit.
constexpr double kStiffness = 4;

}  // namespace

ProfileArm::ProfileArm(Point top, double scale, double goal, bool is_logarithm, bool leaves_bound)
    : points_{std::move(top)},
      scale_(scale),
      goal_(goal),
      is_logarithm_(is_logarithm),
      leaves_bound_(leaves_bound),
      step_(is_logarithm ? std::min(kRise * scale, kLongestLogStep) : kRise * scale) {}

double ProfileArm::root_deviance(double log_likelihood) const {
  return std::sqrt(2 * std::max(points_[0].log_likelihood - log_likelihood, 0.0));
}

std::size_t ProfileArm::first_beyond() const {
  const auto is_beyond = [&](const Point& own) {
    return root_deviance(own.log_likelihood) >= goal_;
  };
  return std::ranges::find_if(points_, is_beyond) - points_.begin();
}

double ProfileArm::crossing(std::size_t beyond) const {
  const Point& in = points_[beyond - 1];
  const Point& out = points_[beyond];
  const double low = root_deviance(in.log_likelihood);
  return std::lerp(in.along, out.along, (goal_ - low) / (root_deviance(out.log_likelihood) - low));
}

// The pull balances the profile's slope, -r r', so its centre lies s² r r' beyond the point wanted.
ProfileArm::Pull ProfileArm::next() const {
  const std::size_t beyond = first_beyond();
  if (beyond == points_.size())
    return {points_.back().along + step_, step_ / kStiffness, points_.back().at};
  const Point& in = points_[beyond - 1];
  const Point& out = points_[beyond];
  const double gap = out.along - in.along;
  const double rise = root_deviance(out.log_likelihood) - root_deviance(in.log_likelihood);
  // Across a wide gap r is far from straight, and the crossing would creep up from one side.
  const double margin = rise > 2 * kRise ? 0.2 * gap : 0;
  const double wanted = std::clamp(crossing(beyond), in.along + margin, out.along - margin);
  const double width = gap / rise * kRise / kStiffness;
  return {wanted + square(width) * goal_ * rise / gap, width, in.at};
}

void ProfileArm::take(std::optional<Point> found) {
  constexpr int kMostFailures = 4;
  constexpr int kMostRounds = 40;
  constexpr double kNear = 0.02;  // In r. The line to the next point is then good to a tenth of it.
  ++rounds_;
  if (!found) {
    step_ /= 4;
    const bool is_closing_in = first_beyond() < points_.size();
    if (++failures_ == kMostFailures || is_closing_in)
      state_ = level_steps_ > 0 && !is_closing_in && !leaves_bound_ ? State::kOpen : State::kLost;
    return;
  }
  const double miss = std::abs(root_deviance(found->log_likelihood) - goal_);
  const double progress = found->along - points_.back().along;
  if (found->along > points_[0].along)
    points_.insert(std::ranges::upper_bound(points_, found->along, {}, &Point::along), *found);
  const std::size_t beyond = first_beyond();
  if (beyond < points_.size()) {
    end_ = crossing(beyond);
    const double gap = points_[beyond].along - points_[beyond - 1].along;
    const double travelled = points_[beyond].along - points_[0].along;
    if (miss < kNear || gap < 0.1 * kNear * travelled) state_ = State::kCrossed;
  } else if (progress < 0.05 * step_) {
    end_ = points_.back().along;
    if (++stalled_steps_ == 2) state_ = State::kStopped;
    step_ /= 4;
  } else {
    stalled_steps_ = 0;
    go_outward();
  }
  if (state_ == State::kGoing && rounds_ == kMostRounds) state_ = State::kLost;
}

void ProfileArm::go_outward() {
  constexpr double kLevel = 1e-3;      // A fall in the log-likelihood that is no more than noise.
  constexpr int kLevelSteps = 3;       // Each multiplies the distance by 3 or more.
  constexpr double kFarthestLog = 30;  // A factor of 1e13,
  constexpr double kFarthestScales = 1e8;
  const Point& last = points_.back();
  const Point& before = points_[points_.size() - 2];
  const double rise = root_deviance(last.log_likelihood) - root_deviance(before.log_likelihood);
  const double travelled = last.along - points_[0].along;
  // Near the top every profile is level. So is one whose scale was guessed far too small.
  const bool has_fallen = points_[0].log_likelihood - last.log_likelihood > 10 * kLevel;
  const bool is_level = std::abs(last.log_likelihood - before.log_likelihood) < kLevel &&
                        (!is_logarithm_ || step_ > kLongestLogStep / 2);
  level_steps_ = is_level ? level_steps_ + 1 : 0;
  if ((level_steps_ >= kLevelSteps && (has_fallen || (is_logarithm_ && !leaves_bound_))) ||
      travelled > (is_logarithm_ ? kFarthestLog : kFarthestScales * scale_))
    state_ = State::kOpen;
  step_ *= std::clamp(kRise / std::max(rise, 1e-9), 1.0 / 3, 3.0);
  if (is_logarithm_) step_ = std::min(step_, kLongestLogStep);
}

}  // namespace momenta::detail
