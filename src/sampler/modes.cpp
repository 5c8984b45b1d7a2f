#include "src/sampler/modes.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <optional>

#include "src/optimiser/maximise.hpp"
#include "src/optimiser/tilted_density.hpp"

namespace momenta::detail {
namespace {

/// Its share is the logarithm of its mass, up to a constant.
TPart laplace(const SamplingTarget& target, const Fit& fit, const Eigen::VectorXd& variances) {
  constexpr double kUnmeasured = 0.01;  // Of the prior's variance, for a climb that found no top.
  const Eigen::Index d = variances.size();
  TPart part{fit.log_likelihood, Eigen::VectorXd(d),
             (variances * (fit.converged ? 1 : kUnmeasured)).asDiagonal()};
  Eigen::VectorXd errors(d);
  for (Eigen::Index j = 0; j < d; ++j) {
    const Bijection bijection(target.parameters[j]);
    part.centre[j] = bijection.coordinate(fit.estimates[j].value);
    errors[j] = fit.estimates[j].std_error / bijection.slope(fit.estimates[j].value);
  }
  for (Eigen::Index n = 0; n < d * d; ++n) {
    const double covariance = errors[n / d] * fit.correlations[n] * errors[n % d];
    if (std::isfinite(covariance)) part.scale(n / d, n % d) = covariance;
  }
  part.share += 0.5 * part.scale.ldlt().vectorD().array().log().sum();
  return part;
}

/// The posterior in the coordinates, for some of the starts.
class ModeDensity final : public TiltedDensity {
 public:
  struct Top {
    TPart part;
    double height;
  };

  ModeDensity(const SamplingTarget& target, std::span<const std::size_t> functions,
              const std::vector<Top>& tops)
      : TiltedDensity(target.likelihood, target.parameters, {functions.begin(), functions.end()},
                      [&](std::size_t /*fit*/, std::span<const double> at) {
                        return log_prior_of_coordinates(target, at);
                      }),
        tops_(tops) {}

  /// It does if it is near a top, and its slope points there about as that top's parabola would.
  bool leads_to_known_top(const Trial& trial) const override {
    const double reach = 3 + std::sqrt(size());
    return trial.ok() && std::ranges::any_of(tops_, [&](const Top& top) {
             Eigen::VectorXd gap(size());
             Eigen::VectorXd slope(size());
             for (std::size_t j = 0; j < size(); ++j) {
               gap[j] = top.part.centre[j] - bijection(j).coordinate(trial.at[j]);
               slope[j] = trial.gradient[j] * bijection(j).slope(trial.at[j]);
             }
             const auto factors = top.part.scale.ldlt();
             const double squared = gap.dot(factors.solve(gap));
             const Eigen::VectorXd miss = top.part.scale.lazyProduct(slope) - gap;
             return squared < square(reach) && trial.value() < top.height + kSameHeight &&
                    miss.dot(factors.solve(miss)) < 0.25 * (1 + squared);
           });
  }

  /// The prior's far corners are where a filter is dearest, by thousands of times. So once a top is
  /// known, no more detail goes to a climb that ends far below it, nor to the few starts that fail.
  std::vector<bool> check(std::vector<Trial>& trials) override {
    const auto is_hopeless = [&](const Trial& trial) {
      return std::ranges::any_of(tops_, [&](const Top& top) {
        return trial.ok() ? trial.value() < top.height - kFarBelow - 5 * double(size())
                          : 2 * trials.size() <= fits();
      });
    };
    std::vector<Trial> hopeful;
    std::ranges::remove_copy_if(trials, std::back_inserter(hopeful), is_hopeless);
    const std::vector<bool> rose = TiltedDensity::check(hopeful);
    std::vector<bool> all(trials.size());
    for (std::size_t k = 0, next = 0; k < trials.size(); ++k) {
      if (is_hopeless(trials[k])) continue;
      all[k] = rose[next];
      trials[k] = hopeful[next++];
    }
    return all;
  }

  bool make_smoother(std::size_t fit) override {
    return tops_.empty() && TiltedDensity::make_smoother(fit);
  }

 private:
  static constexpr double kSameHeight = 0.1;
  static constexpr double kFarBelow = 20;

  const std::vector<Top>& tops_;
};

/// The highest point on the straight way from a start to a known top, of those that a valley parts
/// from it. Far below the top a coarse likelihood is noisy, so a valley must be deeper there.
std::optional<std::vector<double>> hill_before(const SamplingTarget& target, std::size_t function,
                                               std::span<const double> start,
                                               const ModeDensity::Top& top) {
  constexpr int kPoints = 8;
  constexpr double kLeastDepth = 0.1;
  constexpr double kNoisyShare = 0.05;
  std::vector<Trial> way(kPoints, {function, {}});
  for (std::size_t j = 0; j < start.size(); ++j) {
    const Bijection bijection(target.parameters[j]);
    for (int k = 0; k < kPoints; ++k) {
      way[k].at.push_back(bijection.value(
          std::lerp(top.part.centre[j], bijection.coordinate(start[j]), (k + 1.0) / kPoints)));
    }
  }
  target.likelihood.evaluate(way, false);
  std::optional<std::vector<double>> hill;
  double lowest = top.height;
  double highest = -kInfinity;
  for (const Trial& trial : way) {
    const double height =
        trial.ok() ? trial.value() + log_prior_of_coordinates(target, trial.at) : -kInfinity;
    if (height > highest && height > lowest + kLeastDepth + kNoisyShare * (top.height - height)) {
      hill = trial.at;
      highest = height;
    }
    lowest = std::min(lowest, height);
  }
  return hill;
}

/// Climbing a likelihood that jitters takes hundreds of values, and a look at the way to each known
/// top takes a few. Returns where to climb from, or nothing if one of those ways is all uphill.
std::optional<std::vector<double>> worthy_start(const SamplingTarget& target, std::size_t function,
                                                std::vector<double> start,
                                                std::span<const ModeDensity::Top> tops) {
  if (target.likelihood.smoothness(function) != Smoothness::kJittery) return start;
  for (const ModeDensity::Top& top : tops) {
    const auto hill = hill_before(target, function, start, top);
    if (!hill) return std::nullopt;
    start = *hill;
  }
  return start;
}

}  // namespace

double log_prior_of_coordinates(const SamplingTarget& target, std::span<const double> at) {
  double sum = target.log_prior(at);
  for (std::size_t j = 0; j < at.size(); ++j)
    sum += std::log(Bijection(target.parameters[j]).slope(at[j]));
  return std::isfinite(sum) ? sum : -kInfinity;
}

std::vector<TPart> find_modes(const SamplingTarget& target, std::vector<std::vector<double>> starts,
                              const Eigen::VectorXd& variances) {
  constexpr int kMostIterations = 100;
  constexpr double kLeastLogShare = -12;  // Laplace's mass may be off by far more than 1 in 1,000.
  constexpr std::size_t kMostModes = 16;
  // Most climbs lead to one top, and those of later waves stop as soon as that is plain.
  std::vector<TPart> found;
  std::vector<ModeDensity::Top> tops;
  for (std::size_t first = 0, count = 1; first < starts.size(); first += count, count *= 4) {
    std::vector<std::size_t> functions;
    std::vector<std::vector<double>> wave;
    for (std::size_t k = first; k < std::min(first + count, starts.size()); ++k) {
      if (auto start = worthy_start(target, target.functions[k], std::move(starts[k]), tops)) {
        functions.push_back(target.functions[k]);
        wave.push_back(std::move(*start));
      }
    }
    if (wave.empty()) continue;
    ModeDensity posterior(target, functions, tops);
    for (const Fit& climb : maximise(posterior, std::move(wave), kMostIterations)) {
      const TPart part = laplace(target, climb, variances);
      if (climb.cause == kJoinedAnother || !std::isfinite(part.share) || !part.centre.allFinite())
        continue;
      found.push_back(part);
      if (climb.converged) tops.push_back({part, climb.log_likelihood});
    }
  }
  std::ranges::stable_sort(found, std::greater(), &TPart::share);

  std::vector<TPart> modes;
  for (const TPart& part : found) {
    const auto is_same = [&](const TPart& known) {
      const Eigen::VectorXd gap = part.centre - known.centre;
      return gap.dot(known.scale.ldlt().solve(gap)) < 1 &&
             gap.dot(part.scale.ldlt().solve(gap)) < 1;
    };
    if (part.share - found[0].share > kLeastLogShare && modes.size() < kMostModes &&
        std::ranges::none_of(modes, is_same))
      modes.push_back(part);
  }
  for (TPart& mode : modes) mode.share = std::exp(mode.share - found[0].share);
  return modes;
}

}  // namespace momenta::detail
