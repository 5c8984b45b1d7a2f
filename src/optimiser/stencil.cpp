#include "src/optimiser/stencil.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace momenta::detail {
namespace {

constexpr double kLongestReach = 2;  // For a bounded parameter: a factor of 7 in a positive one.

/// A quadratic through the best point, a pair of points along each axis, and a pair for each plane.
class Stencil {
 public:
  Stencil(const LogDensity& density, Candidate& candidate)
      : density_(&density), candidate_(&candidate), highest_(candidate.best) {
    candidate.ridges.reset();
    const std::vector<Precision> precision = judge(density, candidate).precision;
    for (std::size_t j = 0; j < density.size(); ++j) {
      if (precision[j] == Precision::kOnBound || precision[j] == Precision::kFlat) {
        candidate.found[j] = precision[j];
      } else {
        axes_.push_back(
            {j, std::min(longest(j), kStepsInAnError * candidate.steps[j] / slope(j)), room(j)});
      }
    }
  }

  bool going() const { return going_; }
  bool settled() const { return settled_; }

  void add_trials(std::vector<Trial>& trials) const {
    trials.push_back(candidate_->best);
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      for (std::size_t b = 0; b <= a; ++b) {
        for (const double side : {-1, 1}) {
          Trial& trial = trials.emplace_back(candidate_->best);
          density_->shift(trial, axes_[a].parameter, side * axes_[a].reach);
          if (b < a) density_->shift(trial, axes_[b].parameter, side * axes_[b].reach);
        }
      }
    }
  }

  /// Takes the trials that add_trials() made, from `first` on, and returns their end.
  const Trial* take(const Trial* first) {
    constexpr int kMostRounds = 40;  // Each moves about two standard errors at most.
    centre_ = first;
    const Trial* const end = first + 1 + axes_.size() * (axes_.size() + 1);
    const Trial* top = std::max_element(first, end, [](const Trial& a, const Trial& b) {
      return b.ok() && (!a.ok() || a.value() < b.value());
    });
    if (top->value() > highest_.value()) highest_ = *top;
    going_ = ++rounds_ < kMostRounds && top->ok() && advance(*top);
    if (!going_ && !settled_) candidate_->best = highest_;
    return end;
  }

 private:
  struct Axis {
    std::size_t parameter;
    double reach;
    double first_room;
  };

  static constexpr double kLeastDrop = 1;  ///< Of both sides together: 1 for a standard error.
  static constexpr double kNoise =
      0.15;  ///< The most that roughness adds to a value that is worth a fit.

  /// Returns whether another round is needed.
  bool advance(const Trial& top) {
    constexpr double kClearGain = 0.5;  // That of a standard error, and well above the noise.
    Trial& best = candidate_->best;
    best.summary.status = centre_->summary.status;
    best.summary.log_likelihood = centre_->value();
    const bool outdone = !centre_->ok() || top.value() > centre_->value() + kClearGain;
    if (outdone) {
      if (centre_->ok()) adapt_reaches();
      best.at = top.at;
      return true;
    }
    if (drop_a_level_axis() || !adapt_reaches()) return true;
    measure();

    // Squared, in standard errors. Newton steps that do not end the search show more roughness.
    const double near = moves_ < 3 ? 0.06 : 0.2;
    const Verdict verdict = judge(*density_, *candidate_);
    settled_ = verdict.decrement < near;
    if (settled_) return false;
    if (verdict.decrement == kInfinity) {  // A saddle, which only a higher point leads out of.
      best.at = top.at;
      return &top != centre_;
    }
    ++moves_;
    for (const Axis& axis : axes_) {
      const double step = verdict.newton_step[axis.parameter] / slope(axis.parameter);
      density_->shift(best, axis.parameter, step / std::max(1.0, std::sqrt(verdict.decrement) / 2));
    }
    return true;
  }

  void measure() {
    const auto step = [&](std::size_t a) { return axes_[a].reach * slope(axes_[a].parameter); };
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      const std::size_t j = axes_[a].parameter;
      candidate_->best.gradient[j] =
          (pair(a, a)[1].value() - pair(a, a)[0].value()) / (2 * step(a));
      for (std::size_t b = 0; b <= a; ++b) {
        const std::size_t k = axes_[b].parameter;
        candidate_->information(j, k) = candidate_->information(k, j) =
            (a == b ? drop(a, a) : (drop(a, b) - drop(a, a) - drop(b, b)) / 2) / step(a) / step(b);
      }
    }
  }

  /// A parameter whose longest reach is still within a standard error has no error to speak of. It
  /// is on its bound if the likelihood rises that way, or led it there, and otherwise flat.
  bool drop_a_level_axis() {
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      const std::size_t j = axes_[a].parameter;
      if (axes_[a].reach < longest(j) || drop(a, a) > kLeastDrop) continue;
      const int inward = density_->bijection(j).away(candidate_->best.at[j]) > 0 ? 1 : 0;
      const Trial& inner = pair(a, a)[inward];
      const Trial& outer = pair(a, a)[1 - inward];
      if (inner.value() > centre_->value() + kNoise) {
        candidate_->best.at = inner.at;
        return true;
      }
      const bool bound =
          outer.value() > inner.value() + kNoise || room(j) < axes_[a].first_room / 2;
      if (bound) candidate_->best.at = outer.at;
      candidate_->found[j] = bound ? Precision::kOnBound : Precision::kFlat;
      axes_.erase(axes_.begin() + static_cast<std::ptrdiff_t>(a));
      return true;
    }
    return false;
  }

  /// Returns whether each reach was long enough to rise above the roughness and short enough for a
  /// quadratic, and changes those that were not.
  bool adapt_reaches() {
    constexpr double kWantedDrop = 2.5;  // A reach of 1.6 standard errors,
    constexpr double kMostDrop = 6;      // and of 2.4.
    bool spans = true;
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      if (drop(a, a) > kLeastDrop && drop(a, a) < kMostDrop) continue;
      spans = false;
      const double change = std::sqrt(kWantedDrop / std::max(drop(a, a), 0.0));
      axes_[a].reach =
          std::min(longest(axes_[a].parameter), axes_[a].reach * std::clamp(change, 0.25, 4.0));
    }
    return spans;
  }

  /// The two trials, low and high, along axis a, or along the diagonal of axes a and b < a.
  const Trial* pair(std::size_t a, std::size_t b) const {
    return centre_ + 1 + a * (a + 1) + 2 * b;
  }
  double drop(std::size_t a, std::size_t b) const {
    const Trial* sides = pair(a, b);
    const bool scored = sides[0].ok() && sides[1].ok();
    return scored ? drop_from(*centre_, sides[0], sides[1]) : kInfinity;
  }

  double slope(std::size_t j) const { return density_->bijection(j).slope(candidate_->best.at[j]); }
  double room(std::size_t j) const { return density_->bijection(j).room(candidate_->best.at[j]); }
  double longest(std::size_t j) const {
    return density_->bijection(j).bounded() ? kLongestReach : kInfinity;
  }

  const LogDensity* density_;
  Candidate* candidate_;
  Trial highest_;
  std::vector<Axis> axes_;
  const Trial* centre_ = nullptr;  ///< The first of this round's trials.
  int rounds_ = 0;
  int moves_ = 0;
  bool going_ = true;
  bool settled_ = false;
};

}  // namespace

std::vector<bool> confirm_peaks(LogDensity& density, const std::vector<Candidate*>& candidates) {
  constexpr double kWidestError =
      0.5;  // Beyond it, a smooth likelihood is far from a quadratic too.
  const std::size_t size = density.size();
  std::vector<Trial> trials;
  std::vector<std::size_t> owners;
  for (std::size_t k = 0; k < candidates.size(); ++k) {
    const Candidate& candidate = *candidates[k];
    if (is_jittery(density, candidate)) continue;
    const std::vector<Precision> precision = judge(density, candidate).precision;
    for (std::size_t j = 0; j < size; ++j) {
      const Bijection bijection = density.bijection(j);
      const double error =
          1 / std::sqrt(candidate.information(j, j)) / bijection.slope(candidate.best.at[j]);
      if (precision[j] != Precision::kRegular || (bijection.bounded() && error > kWidestError))
        continue;
      owners.push_back(k);
      for (const double side : {-error, error})
        density.shift(trials.emplace_back(candidate.best), j, side);
    }
  }
  density.evaluate(trials, false);
  std::vector<bool> confirmed(candidates.size(), true);
  for (std::size_t i = 0; i < owners.size(); ++i) {
    const double drop = drop_from(candidates[owners[i]]->best, trials[2 * i], trials[2 * i + 1]);
    // A quadratic drops by 1. Only a gross miss counts against a gradient that is exact.
    const bool is_exact = density.smoothness(trials[2 * i].fit) == Smoothness::kExact;
    if (is_exact ? drop < 1.0 / 3 : drop < 1 / 1.3 || drop > 1.3) confirmed[owners[i]] = false;
  }
  return confirmed;
}

std::vector<bool> settle_on_values(LogDensity& density, const std::vector<Candidate*>& candidates) {
  std::vector<Stencil> stencils;
  stencils.reserve(candidates.size());
  for (Candidate* candidate : candidates) stencils.emplace_back(density, *candidate);
  while (std::ranges::any_of(stencils, &Stencil::going)) {
    std::vector<Trial> trials;
    for (const Stencil& stencil : stencils) {
      if (stencil.going()) stencil.add_trials(trials);
    }
    density.evaluate(trials, false);
    const Trial* next = trials.data();
    for (Stencil& stencil : stencils) {
      if (stencil.going()) next = stencil.take(next);
    }
  }
  std::vector<bool> settled(stencils.size());
  for (std::size_t k = 0; k < stencils.size(); ++k) settled[k] = stencils[k].settled();
  return settled;
}

}  // namespace momenta::detail
