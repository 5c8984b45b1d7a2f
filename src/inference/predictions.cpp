#include "momenta/predictions.hpp"

#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>

#include "src/inference/predictive.hpp"
#include "src/methods/validation.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

bool has_moments(const Trace& trace, std::size_t component) {
  return !std::isnan(Graph::scale(trace.observation_moments[2 * component]));
}

/// Of a normal angle's wrapped distance from zero.
double mean_square_on_circle(double mean, double variance) {
  constexpr int kTerms = 40;  // From a variance of 0.02 on, the next is below 1e-9.
  if (variance < 0.02) return square(mean) + variance;
  double sum = square(std::numbers::pi) / 3;
  for (int n = 1; n <= kTerms; ++n)
    sum += (n % 2 == 0 ? 4.0 : -4.0) / (n * n) * std::exp(-0.5 * n * n * variance) *
           std::cos(n * mean);
  return sum;
}

/// One component of one row.
class Predicted {
 public:
  double mean = 0;
  double variance = 0;

  Predicted(const PredictedRow& row, const Rule& rule, std::span<const double> moments,
            std::size_t component)
      : row_(row), rule_(rule), component_(component) {
    const auto each_node = [&](auto visit) {
      for (std::size_t q = 0, at = 2 * component; q < rule.weights.size();
           ++q, at += 2 * row.observed.size()) {
        if (rule.weights[q] != 0) visit(rule.weights[q], moments[at], moments[at + 1]);
      }
    };
    each_node([&](double weight, double own_mean, double /*own*/) { mean += weight * own_mean; });
    each_node([&](double weight, double own_mean, double own_variance) {
      noise_ += std::isinf(own_variance) ? kInfinity : weight * own_variance;
      variance += weight * square(own_mean - mean);
    });
    variance = std::isinf(noise_) ? kInfinity : variance + noise_;
    if (!has_moments(row.trace, component)) integrate_distribution();
    if (!has_moments(row.trace, component) || kind() != ObservationLaw::Kind::kAngle) return;
    std::complex<double> resultant;
    each_node([&](double weight, double angle, double own) {
      resultant += weight * std::exp(std::complex(-own / 2, angle));
    });
    mean = std::arg(resultant);
    variance = 0;
    each_node([&](double weight, double angle, double own) {
      variance += weight * mean_square_on_circle(wrapped(angle - mean), own);
    });
  }

  /// The least y with P(Y <= y) >= share.
  double quantile(double share) {
    // An angle's are counted from opposite its mean.
    const double probability =
        share + (kind() == ObservationLaw::Kind::kAngle ? cdf(mean - std::numbers::pi) : 0);
    constexpr int kMostDoublings = 200;  // Of the bracket: enough for any law's heavy tail.
    constexpr double kDigits = 1e-8;     // Of the scale: the least tolerance.
    const bool counts = kind() == ObservationLaw::Kind::kCount;
    const auto whole = [&](double y) { return counts ? std::floor(y) : y; };
    const double scale = variance > 0 && variance < kInfinity ? std::sqrt(variance) : 1;
    const double start = std::isfinite(mean) ? mean : 0;
    const auto bound = [&](double side) {
      double reach = counts ? scale + 1 : scale;
      for (int k = 0;
           k < kMostDoublings && (cdf(whole(start + side * reach)) < probability) == (side > 0);
           ++k)
        reach *= 2;
      return whole(start + side * reach);
    };
    double low = bound(-1);
    double high = bound(1);
    const double width = kDigits * std::min(scale, high - low);
    while (counts || high - low > width) {
      const double middle = whole(std::midpoint(low, high));
      if (!(middle > low && middle < high)) break;
      (cdf(middle) < probability ? low : high) = middle;
    }
    return high;
  }

 private:
  ObservationLaw::Kind kind() const { return row_.trace.kinds[component_]; }

  /// For a law with no formulas for its moments. The first cell holds any atom at the lowest value.
  void integrate_distribution() {
    constexpr double kTail = 1e-7;
    constexpr double kCells = 200;
    const bool is_angle = kind() == ObservationLaw::Kind::kAngle;
    const double low = is_angle ? -std::numbers::pi : quantile(kTail);
    const double high = is_angle ? std::numbers::pi : quantile(1 - kTail);
    const bool counts = kind() == ObservationLaw::Kind::kCount;
    const double width = counts ? std::ceil((high - low) / kCells) : (high - low) / kCells;
    std::vector<std::pair<double, double>> cells{{low, cdf(low)}};
    double below = cells[0].second;
    for (int k = 1; k <= kCells && width > 0 && low + (k - 1) * width < high; ++k) {
      const double end =
          counts ? low + k * width : std::min(low + k * width, high - kTail * width * 100);
      const double mass = cdf(end) - below;
      cells.emplace_back(end - (width - (counts ? 1 : 0)) / 2, mass);
      below += mass;
    }
    cells.emplace_back(high, 1 - below);
    std::complex<double> sum;
    for (const auto& [y, mass] : cells) sum += mass * (is_angle ? std::polar(1.0, y) : y);
    mean = is_angle ? std::arg(sum) : sum.real();
    variance = 0;
    for (const auto& [y, mass] : cells)
      variance += mass * square(is_angle ? wrapped(y - mean) : y - mean);
  }

  double cdf(double y) {
    if (row_.plan.is_linear_gaussian) {
      if (bells_.empty()) bells_ = row_.bells(component_);
      return cdf_of(bells_, y);
    }
    // A rule serves for a law that is smooth over the state's spread.
    const bool is_smooth = noise_ < kInfinity && noise_ > variance / 2;
    if (!is_smooth && points_.weights.empty()) points_ = row_.law.scatter();
    return row_
        .probabilities(is_smooth ? rule_ : points_,
                       std::vector(row_.observed.size(), y))[component_]
        .cdf;
  }

  const PredictedRow& row_;
  const Rule& rule_;
  std::size_t component_;
  double noise_ = 0;  ///< The mean of the variance given the state.
  Rule points_;
  std::vector<Bell> bells_;
};

}  // namespace
}  // namespace detail

Predictions predictions(const Model& model, const DataView& data, const Parameters& parameters,
                        const FilterOptions& options, const std::vector<double>& probabilities) {
  const detail::Trace& trace = detail::Trace::of(model);
  for (std::size_t k = 0; k < trace.kinds.size(); ++k) {
    if (!detail::has_moments(trace, k) && trace.distribution.empty())
      detail::refuse("model '", trace.info.name,
                     "' has no predictions: its observation law has no mean and variance; a struct "
                     "needs a member mean_and_variance()");
  }
  detail::check_probabilities(probabilities);
  if (!probabilities.empty() && trace.distribution.empty()) {
    detail::refuse("model '", trace.info.name,
                   "' has no quantiles of its observation: a struct needs a member cdf(y) that "
                   "is a template");
  }
  const std::size_t values = data.observations.size();
  Predictions all{std::vector(values, kMissing), std::vector(values, kMissing),
                  std::vector(values * probabilities.size(), kMissing)};
  all.runs = detail::each_predicted_row(
      model, data, parameters, options, [&](const detail::PredictedRow& row) {
        const Rule rule = row.law.rule();
        const std::vector<double> moments = row.moments(rule);
        for (std::size_t i = 0, at = row.row * row.observed.size(); i < row.observed.size();
             ++i, ++at) {
          detail::Predicted predicted(row, rule, moments, i);
          all.means[at] = predicted.mean;
          all.variances[at] = predicted.variance;
          for (std::size_t k = 0; k < probabilities.size(); ++k)
            all.quantiles[at * probabilities.size() + k] = predicted.quantile(probabilities[k]);
        }
      });
  return all;
}

}  // namespace momenta
