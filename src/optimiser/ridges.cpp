#include "src/optimiser/ridges.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>

namespace momenta::detail {
namespace {

/// The weak directions of one candidate, which are the first of its spectrum.
class Ridges {
 public:
  Ridges(const LogDensity& density, Candidate& candidate, Spectrum spectrum, Eigen::Index weak)
      : density_(&density),
        candidate_(&candidate),
        spectrum_(std::move(spectrum)),
        lines_(weak),
        first_slopes_(spectrum_.vectors * spectrum_.slopes) {
    for (Eigen::Index e = 0; e < weak; ++e)
      lines_[e].reach = std::min(longest(e), 1 / std::sqrt(curvature(e)));
  }

  bool going() const { return !candidate_->ridges; }

  /// For each line: a pair at its reach, a pair at half of it, and such a pair for each plane.
  void add_trials(std::vector<Trial>& trials) const {
    for (Eigen::Index a = 0; a < std::ssize(lines_); ++a) {
      const auto add_pair = [&](const Eigen::VectorXd& move) {
        Eigen::VectorXd step = Eigen::VectorXd::Zero(density_->size());
        step(spectrum_.parameters) = move;
        for (const double side : {-1, 1})
          trials.push_back(along_ridge(*density_, *candidate_, side * step));
      };
      const auto half = [&](Eigen::Index e) -> Eigen::VectorXd {
        return 0.5 * lines_[e].reach * spectrum_.direction(e);
      };
      add_pair(2 * half(a));
      add_pair(half(a));
      for (Eigen::Index b = 0; b < a; ++b) add_pair(half(a) + half(b));
    }
  }

  /// Takes the trials that add_trials() made, from `first` on, and returns their end.
  const Trial* take(const Trial* first) {
    constexpr int kMostRounds = 10;  // Each sees a hundred times less curvature, or better.
    const Eigen::Index weak = std::ssize(lines_);
    const Trial* const end = first + weak * (weak + 3);
    const bool is_last = ++rounds_ == kMostRounds;
    if (std::all_of(first, end, [](const Trial& trial) { return trial.ok(); })) {
      measure(first);
      if (adapt_reaches() || is_last) conclude();
    } else if (is_last) {
      candidate_->ridges = spectrum_of(*density_, *candidate_);
    } else {
      for (Line& line : lines_) line.most = line.reach /= 8;
    }
    return end;
  }

 private:
  struct Line {
    double reach = 0;
    double most = kInfinity;  ///< Beyond it, the function has failed.
    double drop = 0;          ///< Of both sides together: 1 for a standard error,
    double half_drop = 0;     ///< and four times that at half the reach.
    bool counts = true;       ///< Whether the spectrum has taken those in.

    bool is_quadratic() const { return std::abs(drop - half_drop) < 0.3 * std::abs(half_drop); }
  };

  double curvature(Eigen::Index e) const {
    return std::max(std::abs(spectrum_.values[e]), kRoundingEigenvalue);
  }

  double longest(Eigen::Index e) const {
    constexpr double kLongestReach = 3;  // A factor of 20 in a positive parameter.
    double most = lines_[e].most;
    for (Eigen::Index k = 0; const std::size_t j : spectrum_.parameters) {
      const Bijection bijection = density_->bijection(j);
      const double speed =
          std::abs(spectrum_.direction(e)[k++]) / bijection.slope(candidate_->best.at[j]);
      if (bijection.bounded()) most = std::min(most, kLongestReach / speed);
    }
    return most;
  }

  /// Along each direction of the spectrum.
  Eigen::VectorXd slopes_at(const Trial& trial) const {
    Eigen::VectorXd scaled = spectrum_.scale;
    for (Eigen::Index k = 0; const std::size_t j : spectrum_.parameters) {
      const Bijection bijection = density_->bijection(j);
      scaled[k++] *= trial.gradient[j] * bijection.slope(trial.at[j]) /
                     bijection.slope(candidate_->best.at[j]);
    }
    return spectrum_.vectors.transpose() * scaled;
  }

  /// Gradients are good enough for what couples a weak direction to a strong one. All the rest of
  /// its row of the information comes from values, and then the directions are found again.
  void measure(const Trial* pair) {
    const Eigen::Index weak = std::ssize(lines_);
    const Eigen::Index strong = spectrum_.values.size() - weak;
    const auto drop = [&](const Trial* sides) {
      return drop_from(candidate_->best, sides[0], sides[1]);
    };
    const auto rise = [](const Trial* sides) { return sides[1].value() - sides[0].value(); };
    Eigen::MatrixXd lower = spectrum_.values.asDiagonal();
    for (Eigen::Index a = 0; a < weak; ++a) {
      Line& line = lines_[a];
      line.drop = drop(pair);
      line.half_drop = 4 * drop(pair + 2);
      const Trial* const own = std::exchange(pair, pair + 4 + 2 * a);
      // The fall of a line that leaves a curved ridge is not the ridge's. Once it passed for a
      // strong direction, nothing would look at it again.
      const double measured = line.half_drop / square(line.reach);
      line.counts = line.is_quadratic() ||
                    std::abs(measured) < Grain::of(*density_, *candidate_).least_eigenvalue;
      if (!line.counts) continue;
      lower(a, a) = measured;
      lower.col(a).tail(strong) = (slopes_at(own[2]) - slopes_at(own[3])).tail(strong) / line.reach;
      spectrum_.slopes[a] = (8 * rise(own + 2) - rise(own)) / (6 * line.reach);
      for (Eigen::Index b = 0; b < a; ++b) {
        if (!lines_[b].counts) continue;
        lower(a, b) = (4 * drop(own + 4 + 2 * b) - line.half_drop - lines_[b].half_drop) /
                      (2 * line.reach * lines_[b].reach);
      }
    }
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(lower);
    spectrum_.values = solver.eigenvalues();
    spectrum_.vectors *= solver.eigenvectors();
    spectrum_.slopes = solver.eigenvectors().transpose() * spectrum_.slopes;
  }

  /// Returns whether each reach was already about a standard error, or as long as it may be.
  bool adapt_reaches() {
    constexpr double kSlack = 2;
    std::vector<double> wanted;
    bool holds = true;
    for (Eigen::Index e = 0; e < std::ssize(lines_); ++e) {
      const Line& line = lines_[e];
      const double change =
          1 / std::sqrt(line.counts ? curvature(e) * square(line.reach) : std::abs(line.drop));
      const bool leaves_a_curve =
          !line.is_quadratic() && line.drop > kLargestJump;  // It falls as reach⁴.
      wanted.push_back(
          std::min(longest(e), line.reach * (leaves_a_curve ? std::sqrt(change) : change)));
      holds = holds && std::max(wanted[e] / line.reach, line.reach / wanted[e]) < kSlack;
    }
    for (std::size_t e = 0; e < lines_.size() && !holds; ++e) lines_[e].reach = wanted[e];
    return holds;
  }

  void conclude() {
    const double noise = Grain::of(*density_, *candidate_).small_gain;
    spectrum_.resistance = spectrum_.values.cwiseAbs();
    for (Eigen::Index e = 0; e < std::ssize(lines_); ++e) {
      const Line& line = lines_[e];
      const double drop = spectrum_.values[e] * square(line.reach);
      const bool is_straight = line.is_quadratic() && std::abs(drop) > noise &&
                               drop * line.half_drop > 0 &&
                               std::abs(drop) > std::abs(line.half_drop) / 2;
      // A line that leaves a curved ridge falls too, but only jitter can have hidden a real
      // curvature.
      const bool is_weak =
          spectrum_.values[e] < kLeastEigenvalue || !is_jittery(*density_, *candidate_);
      spectrum_.is_flat[e] = is_weak && !(is_straight && drop > 0);
      if (!spectrum_.is_flat[e]) continue;
      if (is_straight) {  // A saddle, which either side leads out of.
        spectrum_.slopes[e] += std::copysign(drop / line.reach, spectrum_.slopes[e]);
      } else if (line.drop >
                 kLargestJump) {  // The line leaves the ridge, so its slope is not the ridge's.
        spectrum_.slopes[e] = spectrum_.vectors.col(e).dot(first_slopes_);
        spectrum_.resistance[e] = kLeastEigenvalue;
      }
      spectrum_.resistance[e] = std::max(spectrum_.resistance[e], 1 / square(line.reach));
    }
    candidate_->ridges = spectrum_;
  }

  const LogDensity* density_;
  Candidate* candidate_;
  Spectrum spectrum_;
  std::vector<Line> lines_;
  Eigen::VectorXd first_slopes_;  ///< The gradient, scaled.
  int rounds_ = 0;
};

}  // namespace

Trial along_ridge(const LogDensity& density, const Candidate& candidate,
                  const Eigen::VectorXd& step) {
  Trial trial = candidate.best;
  for (std::size_t j = 0; j < density.size(); ++j) {
    if (step[j] != 0) density.shift(trial, j, step[j] / density.bijection(j).slope(trial.at[j]));
  }
  return trial;
}

void measure_ridges(LogDensity& density, const std::vector<Candidate*>& candidates) {
  constexpr double kFarthest = 2;  // From the top of the strong directions, in standard errors.
  std::vector<Ridges> all;
  for (Candidate* candidate : candidates) {
    const std::optional<Spectrum> spectrum = spectrum_of(density, *candidate);
    if (!spectrum || spectrum->parameters.empty()) continue;
    const double least = Grain::of(density, *candidate).least_eigenvalue;
    const Eigen::Index weak = (spectrum->values.array() < least).count();
    const Eigen::ArrayXd distances = spectrum->slopes.array().square() / spectrum->values.array();
    if (weak > 0 && spectrum->values[0] > -least &&
        distances.tail(distances.size() - weak).sum() < square(kFarthest))
      all.emplace_back(density, *candidate, *spectrum, weak);
  }
  while (!all.empty()) {
    std::vector<Trial> trials;
    for (const Ridges& ridges : all) ridges.add_trials(trials);
    density.evaluate(trials);
    const Trial* next = trials.data();
    for (Ridges& ridges : all) next = ridges.take(next);
    std::erase_if(all, [](const Ridges& ridges) { return !ridges.going(); });
  }
}

}  // namespace momenta::detail
