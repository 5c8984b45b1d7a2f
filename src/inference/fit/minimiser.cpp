#include "src/inference/fit/minimiser.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace momenta::detail {
namespace {

using Numbers = std::vector<double>;

double inner(const Numbers& a, const Numbers& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// a + factor b
Numbers plus(Numbers a, double factor, const Numbers& b) {
  for (std::size_t j = 0; j < a.size(); ++j) a[j] += factor * b[j];
  return a;
}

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

bool Minimiser::tell(double value, const Numbers& gradient) {
  constexpr double kLeastFall = 1e-3;  // Of what the first slope promises.
  constexpr double kMostSlope = 0.9;   // Of the first.
  constexpr std::size_t kCorrections = 12;
  if (direction_.empty()) return begin_search(value, gradient);
  const Probe probe{step_, value, inner(gradient, direction_)};
  if (!(value <= start_.value + kLeastFall * step_ * start_.slope && value < best_.value)) {
    beyond_ = probe;
  } else if (std::abs(probe.slope) <= -kMostSlope * start_.slope) {
    corrections_.push_back({plus(point_, -1, iterate_), plus(gradient, -1, gradient_)});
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

bool Minimiser::begin_search(double value, const Numbers& gradient) {
  iterate_ = point_;
  gradient_ = gradient;
  choose_direction();
  best_ = start_ = {0, value, inner(gradient_, direction_)};
  beyond_.reset();
  return start_.slope < 0 &&
         try_step(corrections_.empty() ? std::min(1.0, 1 / std::sqrt(-start_.slope)) : 1);
}

void Minimiser::choose_direction() {
  direction_ = plus(Numbers(gradient_.size()), -1, gradient_);
  if (corrections_.empty()) return;
  Numbers shares(corrections_.size());
  for (std::size_t k = shares.size(); k-- > 0;) {
    const auto& [move, change] = corrections_[k];
    shares[k] = inner(move, direction_) / inner(move, change);
    direction_ = plus(direction_, -shares[k], change);
  }
  const Correction& last = corrections_.back();
  direction_ = plus(Numbers(gradient_.size()),
                    inner(last.move, last.change) / inner(last.change, last.change), direction_);
  for (std::size_t k = 0; k < shares.size(); ++k) {
    const auto& [move, change] = corrections_[k];
    direction_ =
        plus(direction_, shares[k] - inner(change, direction_) / inner(move, change), move);
  }
}

bool Minimiser::try_step(double step) {
  step_ = step;
  point_ = plus(iterate_, step, direction_);
  return std::isfinite(step) && point_ != iterate_;
}

}  // namespace momenta::detail
