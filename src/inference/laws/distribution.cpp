#include "momenta/distribution.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "momenta/laws.hpp"
#include "src/inference/laws/stored_law.hpp"
#include "src/text/message.hpp"

namespace momenta {

using detail::refuse;

Marginal::Marginal(std::vector<detail::Bell> bells, double lower, double upper)
    : bells_(std::move(bells)), lower_(lower), upper_(upper) {}

double Marginal::density(double x) const {
  if (x < lower_ || x > upper_) return 0;
  double sum = 0;
  for (const auto& [weight, mean, width] : bells_) {
    if (width > 0) sum += weight * std::exp(Normal(mean, square(width)).log_density(x));
    if (width == 0 && x == mean) return kInfinity;
  }
  return sum;
}

double Marginal::cdf(double x) const {
  if (x < lower_ || x >= upper_) return x < lower_ ? 0 : 1;
  double sum = 0;
  for (const auto& [weight, mean, width] : bells_)
    sum += weight * (width > 0 ? detail::normal_cdf((x - mean) / width) : x >= mean ? 1 : 0);
  return min(sum, 1.0);
}

double Marginal::quantile(double probability) const {
  constexpr double kReach = 40;  // In kernel widths: the normal tail beyond underflows.
  constexpr int kHalvings = 60;
  if (!(probability > 0 && probability < 1))
    refuse("probability is ", probability, ": it must lie in (0, 1)");
  double low = kInfinity;
  double high = -kInfinity;
  for (const detail::Bell& bell : bells_) {
    low = min(low, std::clamp(bell.mean - kReach * bell.width, lower_, upper_));
    high = max(high, std::clamp(bell.mean + kReach * bell.width, lower_, upper_));
  }
  for (int k = 0; k < kHalvings; ++k) {
    const double middle = std::midpoint(low, high);
    (cdf(middle) < probability ? low : high) = middle;
  }
  return high;
}

Distribution::Distribution(std::shared_ptr<const detail::StoredLaw> law) : law_(std::move(law)) {}

const detail::StoredLaw& Distribution::law() const {
  if (empty()) refuse("the distribution is empty: its run failed before it");
  return *law_;
}

std::vector<double> Distribution::mean() const { return law().mean; }
std::vector<double> Distribution::covariance() const { return law().covariance; }

Moments<double> Distribution::moments(MomentKind kind) const {
  const int d = law().states;
  Moments<double> result;
  if (kind != MomentKind::kRaw) result.centre = law_->mean;
  for (int i = 0; i < d && kind == MomentKind::kScaled; ++i) {
    const double deviation = std::sqrt(law_->covariance[i * d + i]);
    result.scale.push_back(deviation > 0 ? deviation : 1);
  }
  result.values = law_->moments(result.centre, result.scale);
  return result;
}

double Distribution::moment(const std::vector<int>& exponents, MomentKind kind) const {
  const int degree = 2 * law().order - 1;
  const std::vector<std::vector<int>> all = monomials(law_->states, degree);
  const auto found = std::find(all.begin(), all.end(), exponents);
  if (found == all.end()) {
    refuse("exponents must be ", law_->states,
           " whole numbers, none negative, that add up to at most ", degree);
  }
  return moments(kind).values[found - all.begin()];
}

Rule Distribution::rule() const { return law().rule(); }

double Distribution::expectation(const std::function<double(std::span<const double>)>& f) const {
  const Rule points = rule();
  const std::size_t d = law_->states;
  double sum = 0;
  for (std::size_t q = 0; q < points.weights.size(); ++q) {
    if (points.weights[q] != 0) sum += points.weights[q] * f({&points.nodes[q * d], d});
  }
  return sum;
}

std::complex<double> Distribution::characteristic_function(
    const std::vector<double>& frequency) const {
  if (frequency.size() != law().mean.size() ||
      !std::all_of(frequency.begin(), frequency.end(), [](double f) { return std::isfinite(f); })) {
    refuse("frequency has ", frequency.size(), " values: it needs ", law_->states, ", all finite");
  }
  std::complex<double> sum;
  for (const auto& [weight, mean, width] : law_->along(frequency))
    sum += weight * std::exp(std::complex(-0.5 * square(width), mean));
  return sum;
}

Marginal Distribution::marginal(int state) const {
  if (state < 0 || state >= law().states)
    refuse("state is ", state, ": it must be from 0 to ", law().states - 1);
  std::vector<double> direction(law_->states);
  direction[state] = 1;
  return {law_->along(direction), law_->walls.lower[state], law_->walls.upper[state]};
}

}  // namespace momenta
