#include "src/optimiser/climb.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "src/optimiser/minimiser.hpp"

namespace momenta::detail {
namespace {

class Climber {
 public:
  Climber(const LogDensity& density, Candidate& candidate, int max_iterations)
      : density_(&density),
        candidate_(&candidate),
        minimiser_(static_cast<int>(density.size())),
        start_value_(candidate.best.value()),
        iterations_left_(max_iterations - candidate.iterations) {
    const std::size_t size = density.size();
    const std::vector<Precision> precision = judge(density, candidate).precision;
    for (std::size_t j = 0; j < size; ++j) {
      const Bijection bijection = density.bijection(j);
      const double slope = bijection.slope(candidate.best.at[j]);
      const double curvature =
          std::abs(candidate.information(j, j)) * slope * slope +
          (bijection.bounded() ? std::abs(candidate.best.gradient[j]) * slope : 0);
      origin_.push_back(bijection.coordinate(candidate.best.at[j]));
      const double scale = curvature > 0 ? 1 / std::sqrt(curvature) : candidate.steps[j] / slope;
      scale_.push_back(precision[j] == Precision::kOnBound ? 0 : scale);
    }
    goal_ = std::min(Grain::of(density, candidate).level_slope,
                     0.1 * descent_gradient(candidate.best).lpNorm<Eigen::Infinity>());
    going_ = report(candidate.best);
  }

  bool going() const { return going_; }

  /// A point too far from the last iterate is not worth a filter's time, which grows with
  /// stiffness.
  Trial next() const {
    constexpr double kLongestStride = 3;  // A factor of 20 in a positive parameter.
    Trial trial{.fit = candidate_->best.fit, .at = {}, .sizes = candidate_->best.sizes};
    for (std::size_t j = 0; j < origin_.size(); ++j) {
      const Bijection bijection = density_->bijection(j);
      const double stride = scale_[j] * std::abs(minimiser_.point()[j] - minimiser_.iterate()[j]);
      trial.at.push_back(bijection.bounded() && stride > kLongestStride
                             ? kMissing
                             : bijection.value(origin_[j] + scale_[j] * minimiser_.point()[j]));
    }
    return trial;
  }

  void take(const Trial& trial) {
    constexpr int kLongestSearch =
        10;  // A smooth function needs two or three, once it is bracketed.
    const bool improved = trial.ok() && trial.value() > candidate_->best.value();
    if (improved) candidate_->best = trial;
    const int before = minimiser_.iterations();
    gained_ = gained_ || improved;
    going_ = trial.ok() ? report(trial) : !gained_ && reject();
    if (minimiser_.iterations() > before) {
      ++candidate_->iterations;
      searched_ = 0;
      gained_ = false;
    }
    going_ = going_ && !density_->leads_to_known_top(candidate_->best) &&
             (!trial.ok() || minimiser_.is_extending() || ++searched_ <= kLongestSearch) &&
             minimiser_.iterations() < iterations_left_ &&
             !(improved && descent_gradient(trial).lpNorm<Eigen::Infinity>() < goal_) &&
             !(promise() < Grain::of(*density_, *candidate_).jitter);
  }

 private:
  Eigen::VectorXd descent_gradient(const Trial& trial) const {
    Eigen::VectorXd gradient(scale_.size());
    for (std::size_t j = 0; j < scale_.size(); ++j) {
      gradient[j] = -trial.gradient[j] * density_->bijection(j).slope(trial.at[j]) * scale_[j];
    }
    return gradient;
  }

  /// What the next point would gain, on the tangent at the best one.
  double promise() const {
    return std::abs(
        descent_gradient(candidate_->best).dot(minimiser_.point() - minimiser_.iterate()));
  }

  bool report(const Trial& trial) {
    return minimiser_.tell(start_value_ - trial.value(), descent_gradient(trial));
  }

  /// Reports a failed point as the far side of a parabola from the best one, so that the line
  /// search steps back to a quarter of the way.
  bool reject() {
    return minimiser_.tell(start_value_ - candidate_->best.value() + promise(),
                           -3 * descent_gradient(candidate_->best));
  }

  const LogDensity* density_;
  Candidate* candidate_;
  Minimiser minimiser_;
  std::vector<double> origin_, scale_;
  double start_value_;
  double goal_ = 0;
  int iterations_left_;
  int searched_ = 0;     ///< Points tried within the present bracket,
  bool gained_ = false;  ///< and whether any was the best so far.
  bool going_ = false;
};

}  // namespace

void climb(LogDensity& density, const std::vector<Candidate*>& candidates, int max_iterations) {
  std::vector<Climber> climbers;
  climbers.reserve(candidates.size());
  for (Candidate* candidate : candidates)
    climbers.emplace_back(density, *candidate, max_iterations);
  while (!density.is_late()) {
    std::erase_if(climbers, [](const Climber& climber) { return !climber.going(); });
    if (climbers.empty()) return;
    std::vector<Trial> trials;
    trials.reserve(climbers.size());
    for (const Climber& climber : climbers) trials.push_back(climber.next());
    density.evaluate(trials);
    for (std::size_t k = 0; k < climbers.size(); ++k) climbers[k].take(trials[k]);
  }
}

}  // namespace momenta::detail
