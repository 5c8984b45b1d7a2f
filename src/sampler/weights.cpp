#include "src/sampler/weights.hpp"

#include <algorithm>
#include <cmath>

#include "momenta/math.hpp"

namespace momenta::detail {
namespace {

/// Eigen's own exp() gives a tiny weight where there is none.
Eigen::ArrayXd relative_to(const Eigen::ArrayXd& logs, double reference) {
  return logs.unaryExpr([=](double x) { return x > -kInfinity ? std::exp(x - reference) : 0; });
}

}  // namespace

double log_sum(const Eigen::ArrayXd& logs) {
  const double top = logs.size() > 0 ? logs.maxCoeff() : -kInfinity;
  return top + std::log(relative_to(logs, top).sum());
}

Eigen::ArrayXd normalised(const Eigen::ArrayXd& logs) {
  const Eigen::ArrayXd weights = relative_to(logs, logs.size() > 0 ? logs.maxCoeff() : 0);
  return weights / std::max(weights.sum(), 1.0);
}

double effective_size(const Eigen::ArrayXd& logs) {
  const double squares = normalised(logs).square().sum();
  return squares > 0 ? 1 / squares : 0;
}

// Zhang and Stephens (2009). With b = -shape / scale, the best shape for a given b is the mean of
// log(1 - b x), and b is averaged under the likelihood that this leaves.
double pareto_shape(const Eigen::ArrayXd& logs) {
  constexpr int kTrials = 40;
  Eigen::ArrayXd weights = normalised(logs);
  std::sort(weights.begin(), weights.end());
  const auto count = static_cast<Eigen::Index>(
      std::min(0.2 * double(weights.size()), 3 * std::sqrt(weights.size())));
  if (count < 4) return kMissing;
  const Eigen::ArrayXd excess = weights.tail(count) - weights[weights.size() - count - 1];
  const double quartile = excess[count / 4];
  if (!(quartile > 0)) return weights[weights.size() - count] > 0 ? 0 : kInfinity;
  const auto shape_at = [&](double b) { return (-b * excess).log1p().mean(); };
  Eigen::ArrayXd trials(kTrials);
  Eigen::ArrayXd heights(kTrials);
  for (int k = 0; k < kTrials; ++k) {
    const double b = trials[k] =
        1 / excess[count - 1] + (1 - std::sqrt(kTrials / (k + 0.5))) / (3 * quartile);
    heights[k] = double(count) * (std::log(-b / shape_at(b)) - shape_at(b));
  }
  return shape_at((normalised(heights) * trials).sum());
}

}  // namespace momenta::detail
