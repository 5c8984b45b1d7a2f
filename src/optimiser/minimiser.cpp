#include "src/optimiser/minimiser.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace momenta::detail {
namespace {

/// Where the cubic through two probes is least, as a share of the way from the first. NaN if
/// nowhere.
double least_of_cubic(const auto& from, const auto& to) {
  const double width = to.step - from.step;
  const double slope = from.slope * width;
  const double cubic = slope + to.slope * width - 2 * (to.value - from.value);
  const double quadratic = to.value - from.value - slope - cubic;
  const double bend = quadratic + std::sqrt(quadratic * quadratic - 3 * cubic * slope);
  return bend > 0 ? -slope / bend : NAN;
}

}  // namespace

bool Minimiser::tell(double value, const Eigen::VectorXd& gradient) {
  constexpr double kLeastFall = 1e-3;       // Of what the first slope promises.
  constexpr double kMostSlope = 0.9;        // Of the first.
  constexpr std::size_t kCorrections = 12;  // More seldom saves an iteration.
  if (direction_.size() == 0) return begin_search(value, gradient);
  const Probe probe{step_, value, gradient.dot(direction_)};
  if (!(value <= start_.value + kLeastFall * step_ * start_.slope && value < best_.value)) {
    beyond_ = probe;
  } else if (std::abs(probe.slope) <= -kMostSlope * start_.slope) {
    corrections_.push_back({point_ - iterate_, gradient - gradient_});
    if (corrections_.size() > kCorrections) corrections_.pop_front();
    ++iterations_;
    return begin_search(value, gradient);
  } else {
    const Probe before = std::exchange(best_, probe);
    if (probe.slope * (probe.step - before.step) > 0) beyond_ = before;
    if (!beyond_) {
      const double share = least_of_cubic(before, probe);
      return try_step(
          std::lerp(before.step, probe.step, share > 1 ? std::clamp(share, 2.1, 5.0) : 5));
    }
  }
  const double share = least_of_cubic(best_, *beyond_);
  return try_step(
      std::lerp(best_.step, beyond_->step, share > 0 ? std::clamp(share, 0.05, 0.9) : 0.5));
}

bool Minimiser::begin_search(double value, const Eigen::VectorXd& gradient) {
  iterate_ = point_;
  gradient_ = gradient;
  choose_direction();
  best_ = start_ = {0, value, gradient_.dot(direction_)};
  beyond_.reset();
  return start_.slope < 0 &&
         try_step(corrections_.empty() ? std::min(1.0, 1 / std::sqrt(-start_.slope)) : 1);
}

// The two-loop recursion: minus the inverse Hessian that the corrections imply, times the gradient.
void Minimiser::choose_direction() {
  direction_ = -gradient_;
  if (corrections_.empty()) return;
  std::vector<double> shares(corrections_.size());
  for (std::size_t k = shares.size(); k-- > 0;) {
    const auto& [move, change] = corrections_[k];
    shares[k] = move.dot(direction_) / move.dot(change);
    direction_ -= shares[k] * change;
  }
  const Correction& last = corrections_.back();
  direction_ *= last.move.dot(last.change) / last.change.squaredNorm();
  for (std::size_t k = 0; k < shares.size(); ++k) {
    const auto& [move, change] = corrections_[k];
    direction_ += (shares[k] - change.dot(direction_) / move.dot(change)) * move;
  }
}

bool Minimiser::try_step(double step) {
  step_ = step;
  point_ = iterate_ + step * direction_;
  return std::isfinite(step) && point_ != iterate_;
}

}  // namespace momenta::detail
