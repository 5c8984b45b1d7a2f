#include "momenta/distribution.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "src/formula/series.hpp"
#include "src/inference/hermite_law.hpp"
#include "src/program/hermite_tables.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {

Distribution stored_distribution(const Shape& shape, const double* stored) {
  if (std::isnan(*stored)) return {};
  const auto take = [&](int count) {
    stored += count;
    return std::vector<double>(stored - count, stored);
  };
  const int d = shape.states;
  return Distribution(std::make_shared<HermiteLaw>(
      HermiteLaw{d, shape.order, take(d), take(d * d), take(d * d), take(shape.moments)}));
}

KernelMixture HermiteLaw::mixture(bool deconvolved) const {
  const QuadratureOptions options{Frame::kWhitened, Repair::kLowerOrder, {Backend::kCpu, 1}};
  KernelMixture result =
      std::move(mixtures(shape_of(states, order), moments, deconvolved, options)[0]);
  if (result.rule.status != Status::kOk)
    refuse("the distribution has no quadrature: ", describe(result.rule.status));
  return result;
}

void HermiteLaw::place(const double* z, double* x) const {
  for (int i = states - 1; i >= 0; --i) {
    x[i] = mean[i] + std::inner_product(z, z + i + 1, factor.begin() + i * states, 0.0);
  }
}

namespace {

/// The law of direction·x. Its Hermite moments are those of z with θ = t a, for the unit vector a
/// along factorᵀ direction.
HermiteLaw project(const HermiteLaw& law, const std::vector<double>& direction) {
  const int d = law.states;
  std::vector<double> along(d);
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j) along[j] += direction[i] * law.factor[i * d + j];
  }
  const double length =
      std::sqrt(std::inner_product(along.begin(), along.end(), along.begin(), 0.0));
  HermiteLaw line{1,
                  law.order,
                  {std::inner_product(direction.begin(), direction.end(), law.mean.begin(), 0.0)},
                  {},
                  {length},
                  std::vector<double>(2 * law.order)};
  const std::vector<Exponents> exponents = graded_exponents(d, 2 * law.order - 1);
  for (std::size_t k = 0; k < exponents.size(); ++k) {
    double term = law.moments[k];
    for (int i = 0; i < d; ++i)
      term *= std::pow(length > 0 ? along[i] / length : 0, exponents[k].of[i]);
    line.moments[exponents[k].degree()] += term;
  }
  return line;
}

/// The mixture of a law of one state, in that state's own units.
KernelMixture placed_mixture(const HermiteLaw& line) {
  KernelMixture mixture = line.mixture(true);
  for (double& node : mixture.rule.nodes) line.place(&node, &node);
  mixture.variance *= square(line.factor[0]);
  return mixture;
}

}  // namespace
}  // namespace detail

using detail::refuse;

Marginal::Marginal(Rule centres, double width) : centres_(std::move(centres)), width_(width) {}

double Marginal::density(double x) const {
  if (width_ == 0) return x == centres_.nodes[0] ? kInfinity : 0;
  double sum = 0;
  for (std::size_t q = 0; q < centres_.nodes.size(); ++q) {
    sum += centres_.weights[q] * std::exp(Normal(centres_.nodes[q], square(width_)).log_density(x));
  }
  return sum;
}

double Marginal::cdf(double x) const {
  if (width_ == 0) return x >= centres_.nodes[0] ? 1 : 0;
  double sum = 0;
  for (std::size_t q = 0; q < centres_.nodes.size(); ++q) {
    sum += centres_.weights[q] * detail::normal_cdf((x - centres_.nodes[q]) / width_);
  }
  return min(sum, 1.0);
}

double Marginal::quantile(double probability) const {
  constexpr double kReach = 40;  // In kernel widths: the normal tail beyond underflows.
  constexpr int kHalvings = 60;
  if (!(probability > 0 && probability < 1))
    refuse("probability is ", probability, ": it must lie in (0, 1)");
  const auto [first, last] = std::minmax_element(centres_.nodes.begin(), centres_.nodes.end());
  double low = *first - kReach * width_;
  double high = *last + kReach * width_;
  for (int k = 0; k < kHalvings; ++k) {
    const double middle = std::midpoint(low, high);
    (cdf(middle) < probability ? low : high) = middle;
  }
  return high;
}

Distribution::Distribution(std::shared_ptr<const detail::HermiteLaw> law) : law_(std::move(law)) {}

const detail::HermiteLaw& Distribution::law() const {
  if (empty()) refuse("the distribution is empty: its run failed before it");
  return *law_;
}

std::vector<double> Distribution::mean() const { return law().mean; }
std::vector<double> Distribution::covariance() const { return law().covariance; }

Moments<double> Distribution::moments(MomentKind kind) const {
  const int d = law().states;
  const int degree = 2 * law_->order - 1;
  Moments<double> result;
  if (kind != MomentKind::kRaw) result.centre = law_->mean;
  detail::ExpressionMatrix factor(d, std::vector<Expression>(d));
  detail::Series cumulants;
  for (int i = 0; i < d; ++i) {
    const double deviation = std::sqrt(law_->covariance[i * d + i]);
    if (kind == MomentKind::kScaled) result.scale.push_back(deviation > 0 ? deviation : 1);
    for (int j = 0; j <= i; ++j)
      factor[i][j] = law_->factor[i * d + j] / (result.scale.empty() ? 1 : result.scale[i]);
    cumulants.add(detail::Exponents::unit(i) + detail::Exponents::unit(i), 0.5);
  }
  cumulants = cumulants.transformed(factor);
  if (kind == MomentKind::kRaw)
    cumulants +=
        detail::Series::linear(std::vector<Expression>(law_->mean.begin(), law_->mean.end()));

  const std::vector<detail::Exponents> exponents = detail::graded_exponents(d, degree);
  detail::Series hermite;
  for (std::size_t k = 0; k < exponents.size(); ++k) hermite.add(exponents[k], law_->moments[k]);
  const detail::Series series =
      cumulants.exponential(d, degree).times(hermite.transformed(factor), degree);
  for (const detail::Exponents& n : exponents)
    result.values.push_back(detail::Graph::scale(series[n]) * n.factorial());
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

Rule Distribution::rule() const {
  Rule result = law().mixture(false).rule;
  for (std::size_t at = 0; at < result.nodes.size(); at += law_->states)
    law_->place(&result.nodes[at], &result.nodes[at]);
  return result;
}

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
  const detail::KernelMixture mixture = detail::placed_mixture(detail::project(*law_, frequency));
  std::complex<double> sum;
  for (std::size_t q = 0; q < mixture.rule.nodes.size(); ++q)
    sum += std::polar(mixture.rule.weights[q], mixture.rule.nodes[q]);
  return sum * std::exp(-0.5 * mixture.variance);
}

Marginal Distribution::marginal(int state) const {
  if (state < 0 || state >= law().states)
    refuse("state is ", state, ": it must be from 0 to ", law().states - 1);
  std::vector<double> direction(law_->states);
  direction[state] = 1;
  detail::KernelMixture mixture = detail::placed_mixture(detail::project(*law_, direction));
  return {std::move(mixture.rule), std::sqrt(mixture.variance)};
}

}  // namespace momenta
