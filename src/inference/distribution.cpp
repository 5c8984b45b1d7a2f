#include "momenta/distribution.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "momenta/laws.hpp"
#include "src/methods/stored_law.hpp"
#include "src/text/message.hpp"

namespace momenta {

using detail::refuse;

namespace {

/// The mass at or below x, or with `side` -1 above it, and its first two derivatives. Bells lighter
/// than `least` are left out.
std::array<double, 3> tail_at(const std::vector<detail::Bell>& bells, double x, double side,
                              double least) {
  constexpr double kDensityAtZero = std::numbers::inv_sqrtpi / std::numbers::sqrt2;
  std::array<double, 3> sums{};
  for (const auto& [weight, mean, width] : bells) {
    if (width == 0) sums[0] += weight * detail::flag((x >= mean) == (side > 0));
    if (width == 0 || weight < least) continue;
    const double z = (x - mean) / width;
    const double slope = side * weight * kDensityAtZero * std::exp(-0.5 * z * z) / width;
    sums = {sums[0] + weight * detail::normal_cdf(side * z), sums[1] + slope,
            sums[2] - slope * z / width};
  }
  return sums;
}

}  // namespace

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
  return cdf_of(bells_, x);
}

double Marginal::quantile(double probability) const {
  constexpr double kReach = 40;       // In kernel widths: the normal tail beyond underflows.
  constexpr double kLastStep = 1e-5;  // In the narrowest: the error is then about its cube.
  constexpr double kNegligible = 1e-17;
  constexpr int kMostSteps = 100;
  if (!(probability > 0 && probability < 1))
    refuse("probability is ", probability, ": it must lie in (0, 1)");
  double low = kInfinity;
  double high = -kInfinity;
  double narrowest = kInfinity;
  double centre = 0;
  for (const auto& [weight, mean, width] : bells_) {
    low = min(low, mean - kReach * width);
    high = max(high, mean + kReach * width);
    narrowest = min(narrowest, width);
    centre += weight * mean;
  }
  double variance = 0;
  for (const auto& [weight, mean, width] : bells_)
    variance += weight * (square(width) + square(mean - centre));

  // Halley's method on the nearer tail's logarithm, within a bracket, and from about where a normal
  // law has the quantile.
  const double side = probability > 0.5 ? -1 : 1;
  const double tail = min(probability, 1 - probability);
  const double odds = std::log(probability / (1 - probability));
  double x = centre + std::sqrt(variance / (2.55 + 0.25 * abs(odds))) * odds;
  for (int k = 0; k < kMostSteps; ++k) {
    if (!(x > low && x < high)) x = std::midpoint(low, high);
    if (x == low || x == high) break;
    const auto [mass, first, second] = tail_at(bells_, x, side, kNegligible * tail);
    const bool is_below = side > 0 ? mass < tail : mass > tail;
    (is_below ? low : high) = x;
    const double newton = std::log(mass / tail) * mass / first;
    const double step =
        narrowest > 0
            ? newton / std::clamp(1 - 0.5 * newton * (second / first - first / mass), 0.5, 2.0)
            : kInfinity;
    x -= step;
    if (abs(step) < kLastStep * narrowest) return std::clamp(x, lower_, upper_);
  }
  return std::clamp(high, lower_, upper_);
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

std::vector<double> Distribution::sample(std::size_t count, std::uint64_t seed) const {
  detail::RandomStream random(seed, detail::Purpose::kLaw);
  return law().sample(count, random);
}

Marginal Distribution::marginal(int state) const {
  if (state < 0 || state >= law().states)
    refuse("state is ", state, ": it must be from 0 to ", law().states - 1);
  return {law_->marginal(state), law_->walls_of(state).lower, law_->walls_of(state).upper};
}

}  // namespace momenta
