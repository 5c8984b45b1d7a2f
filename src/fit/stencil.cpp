#include "src/fit/stencil.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace momenta::detail {
namespace {

constexpr double kLongestReach = 2;  // For a bounded parameter: a factor of 7 in a positive one.

void shift(const Objective& objective, Trial& trial, std::size_t j, double step) {
  const Bijection bijection = objective.bijection(j);
  trial.at[j] = bijection.value(bijection.coordinate(trial.at[j]) + step);
}

/// A quadratic through the best point, a pair of points along each axis, and a pair for each plane.
class Stencil {
 public:
  Stencil(const Objective& objective, Candidate& candidate)
      : objective_(&objective), candidate_(&candidate) {
    constexpr double kStepsInAnError = 20;
    const std::vector<Precision> precision = judge(objective, candidate).precision;
    for (std::size_t j = 0; j < objective.size(); ++j) {
      if (precision[j] == Precision::kOnBound || precision[j] == Precision::kFlat) continue;
      axes_.push_back({j, std::min(longest(j), kStepsInAnError * candidate.steps[j] / slope(j))});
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
          shift(*objective_, trial, axes_[a].parameter, side * axes_[a].reach);
          if (b < a) shift(*objective_, trial, axes_[b].parameter, side * axes_[b].reach);
        }
      }
    }
  }

  /// Takes the trials that add_trials() made, from `first` on, and returns their end.
  const Trial* take(const Trial* first) {
    constexpr int kMostRounds = 24;
    constexpr double kNear = 0.06;      // Squared, in standard errors.
    constexpr double kClearGain = 0.5;  // Far more than the roughness.
    const Trial* const end = first + 1 + axes_.size() * (axes_.size() + 1);
    const Trial* highest = std::max_element(first, end, [](const Trial& a, const Trial& b) {
      return b.ok() && (!a.ok() || a.value() < b.value());
    });
    going_ = ++rounds_ < kMostRounds && highest->ok();
    if (!going_) return end;
    const bool outdone = !first->ok() || highest->value() > first->value() + kClearGain;
    candidate_->best.summary = first->summary;
    const std::vector<Axis> used = axes_;
    const bool spans = first->ok() && measure(first);
    const Verdict verdict = spans ? judge(*objective_, *candidate_) : Verdict{};
    if (outdone) {
      candidate_->best.at = highest->at;
    } else if (verdict.decrement < kNear * (1 + moves_)) {
      settled_ = true;
      going_ = false;
    } else if (verdict.decrement < kInfinity) {
      ++moves_;
      for (const Axis& axis : axes_) {
        const double step = verdict.newton_step[axis.parameter] / slope(axis.parameter);
        shift(*objective_, candidate_->best, axis.parameter,
              step / std::max(1.0, std::sqrt(verdict.decrement) / 2));
      }
    } else if (axes_ == used) {  // A saddle or a plateau, which only a higher point leads out of.
      going_ = highest != first;
      candidate_->best.at = highest->at;
    }
    return end;
  }

 private:
  struct Axis {
    std::size_t parameter;
    double reach;
    bool operator==(const Axis&) const = default;
  };

  double slope(std::size_t j) const {
    return objective_->bijection(j).slope(candidate_->best.at[j]);
  }
  double longest(std::size_t j) const {
    return objective_->bijection(j).bounded() ? kLongestReach : kInfinity;
  }

  /// Stores the gradient and the information. Returns whether each reach was long enough to rise
  /// above the roughness and short enough for a quadratic, and changes those that were not.
  bool measure(const Trial* centre) {
    constexpr double kLeastDrop = 1;  // Of both sides together. It is 1 for a standard error.
    constexpr double kWantedDrop = 2.5;
    constexpr double kMostDrop = 6;
    const auto pair = [&](std::size_t a, std::size_t b) {
      return centre + 1 + a * (a + 1) + 2 * b;
    };
    const auto drop = [&](std::size_t a, std::size_t b) {
      const Trial* sides = pair(a, b);
      const bool scored = sides[0].ok() && sides[1].ok();
      return scored ? 2 * centre->value() - sides[0].value() - sides[1].value() : kInfinity;
    };
    const auto step = [&](std::size_t a) { return axes_[a].reach * slope(axes_[a].parameter); };
    const std::size_t size = objective_->size();
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      const std::size_t j = axes_[a].parameter;
      candidate_->best.gradient[j] =
          (pair(a, a)[1].value() - pair(a, a)[0].value()) / (2 * step(a));
      for (std::size_t b = 0; b <= a; ++b) {
        const std::size_t k = axes_[b].parameter;
        candidate_->information[j * size + k] = candidate_->information[k * size + j] =
            (a == b ? drop(a, a) : (drop(a, b) - drop(a, a) - drop(b, b)) / 2) / step(a) / step(b);
      }
    }
    bool spans = true;
    for (std::size_t a = 0; a < axes_.size(); ++a) {
      Axis& axis = axes_[a];
      const double least = axis.reach < longest(axis.parameter) ? kLeastDrop : kLeastDrop / 4;
      if (drop(a, a) > least && drop(a, a) < kMostDrop) continue;
      spans = false;
      const double change = std::sqrt(kWantedDrop / std::max(drop(a, a), 0.0));
      axis.reach = std::min(longest(axis.parameter), axis.reach * std::clamp(change, 0.25, 4.0));
    }
    return spans;
  }

  const Objective* objective_;
  Candidate* candidate_;
  std::vector<Axis> axes_;
  int rounds_ = 0;
  int moves_ = 0;  ///< Newton steps. Each one that does not end the search shows more roughness.
  bool going_ = true;
  bool settled_ = false;
};

}  // namespace

std::vector<bool> confirm_peaks(Objective& objective, const std::vector<Candidate*>& candidates) {
  constexpr double kLeastDrop = 0.35;   // A quadratic's is 1. No skewness takes it this low,
  constexpr double kWidestError = 0.5;  // unless the parameter is barely determined.
  const std::size_t size = objective.size();
  std::vector<Trial> trials;
  std::vector<std::size_t> owners;
  for (std::size_t k = 0; k < candidates.size(); ++k) {
    const Candidate& candidate = *candidates[k];
    const std::vector<Precision> precision = judge(objective, candidate).precision;
    for (std::size_t j = 0; j < size; ++j) {
      const Bijection bijection = objective.bijection(j);
      const double error = 1 / std::sqrt(candidate.information[j * size + j]) /
                           bijection.slope(candidate.best.at[j]);
      if (precision[j] != Precision::kRegular || (bijection.bounded() && error > kWidestError))
        continue;
      owners.push_back(k);
      for (const double side : {-error, error})
        shift(objective, trials.emplace_back(candidate.best), j, side);
    }
  }
  objective.evaluate(trials, false);
  std::vector<bool> confirmed(candidates.size(), true);
  for (std::size_t i = 0; i < owners.size(); ++i) {
    const double peak = candidates[owners[i]]->best.value();
    if (2 * peak - trials[2 * i].value() - trials[2 * i + 1].value() < kLeastDrop)
      confirmed[owners[i]] = false;
  }
  return confirmed;
}

std::vector<bool> settle_on_values(Objective& objective,
                                   const std::vector<Candidate*>& candidates) {
  std::vector<Stencil> stencils;
  stencils.reserve(candidates.size());
  for (Candidate* candidate : candidates) stencils.emplace_back(objective, *candidate);
  while (std::ranges::any_of(stencils, &Stencil::going)) {
    std::vector<Trial> trials;
    for (const Stencil& stencil : stencils) {
      if (stencil.going()) stencil.add_trials(trials);
    }
    objective.evaluate(trials, false);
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
