#include "momenta/reports.hpp"

#include "momenta/more_laws.hpp"
#include "src/control/recollection.hpp"
#include "src/inference/row_formulas.hpp"
#include "src/inference/weighted.hpp"
#include "src/methods/stored_law.hpp"
#include "src/methods/validation.hpp"
#include "src/program/report_plan.hpp"
#include "src/text/message.hpp"

namespace momenta {
namespace detail {
namespace {

/// Within a bracket that is far wider than any tail, and to the last digit of its width.
double quantile_of(std::span<const Bell> bells, double probability) {
  constexpr double kReach = 40;
  constexpr int kHalvings = 50;
  double low = kInfinity;
  double high = -kInfinity;
  for (const Bell& bell : bells) {
    low = min(low, bell.mean - kReach * bell.width);
    high = max(high, bell.mean + kReach * bell.width);
  }
  for (int k = 0; k < kHalvings; ++k) {
    const double middle = std::midpoint(low, high);
    (cdf_of(bells, middle) < probability ? low : high) = middle;
  }
  return high;
}

/// The reports of one row. An affine one has the law of the state along its slopes.
class RowReports {
 public:
  RowReports(const ReportPlan& plan, const Context<double>& context, const StoredLaw& law)
      : plan_(plan),
        law_(law),
        values_(plan.values, plan.layout, context),
        slopes_(plan.slopes, plan.layout, context) {}

  /// With more states, a rule has too low a degree for a report that bends much.
  std::array<double, 2> mean_and_variance(std::size_t k) {
    constexpr int kMostStatesOfARule = 2;
    if (plan_.forms[k] != ReportForm::kAffine) {
      const bool takes_rule =
          plan_.forms[k] == ReportForm::kSmooth && law_.states <= kMostStatesOfARule;
      const WeightedValues own = over(takes_rule ? law_.rule() : scatter(), k);
      return {own.mean(), max(own.variance(), 0.0)};
    }
    const std::vector<double> a = slopes_of(k);
    double variance = 0;
    for (std::size_t n = 0; n < law_.covariance.size(); ++n)
      variance += a[n / a.size()] * law_.covariance[n] * a[n % a.size()];
    return {values_.at(law_.mean)[k], max(variance, 0.0)};
  }

  std::vector<double> quantiles(std::size_t k, std::span<const double> probabilities) {
    if (probabilities.empty()) return {};
    const bool has_walls = std::ranges::any_of(law_.walls, &StateWalls::bound);
    if (plan_.forms[k] != ReportForm::kAffine || has_walls)
      return over(scatter(), k).quantiles(probabilities);
    const std::vector<double> a = slopes_of(k);
    const double shift =
        values_.at(law_.mean)[k] - std::inner_product(a.begin(), a.end(), law_.mean.begin(), 0.0);
    const std::vector<Bell> bells = law_.along(a);
    std::vector<double> all;
    for (const double probability : probabilities)
      all.push_back(shift + quantile_of(bells, probability));
    return all;
  }

 private:
  const Rule& scatter() { return scatter_.weights.empty() ? scatter_ = law_.scatter() : scatter_; }

  std::vector<double> slopes_of(std::size_t k) {
    slopes_.at(law_.mean);
    std::vector<double> a(law_.states);
    for (std::size_t i = 0; i < a.size(); ++i) a[i] = slopes_[k * a.size() + i];
    return a;
  }

  /// A point far in a tail may lie where the formula has no value, as a root's argument does.
  WeightedValues over(const Rule& points, std::size_t k) {
    constexpr double kNegligible = 1e-6;
    const double total = std::accumulate(points.weights.begin(), points.weights.end(), 0.0);
    WeightedValues all;
    double undefined = 0;
    std::vector<double> x(law_.states);
    for (std::size_t q = 0; q < points.weights.size(); ++q) {
      for (int i = 0; i < law_.states; ++i) {
        x[i] = points.nodes[q * x.size() + i];
        if (law_.walls_of(i).is_circle) x[i] = wrapped(x[i]);
      }
      const double value = values_.at(x)[k];
      if (std::isnan(value) && (undefined += std::abs(points.weights[q])) < kNegligible * total)
        continue;
      all.add(value, points.weights[q]);
    }
    return all;
  }

  const ReportPlan& plan_;
  const StoredLaw& law_;
  RowFormulas values_, slopes_;
  Rule scatter_;
};

}  // namespace
}  // namespace detail

StateReports state_reports(const Model& model, const DataView& data, const FilterResult& result,
                           const Parameters& parameters, const std::vector<double>& probabilities) {
  const std::size_t count = model.info().state_reports.size();
  if (count == 0) return {};
  detail::check_probabilities(probabilities);
  if (data.memory != Memory::kHost || result.distributions.size() != data.times.size())
    detail::refuse("reports need the data on the host, and the distribution of each of its rows");
  const detail::ParameterSets sets(model, parameters, data.runs());
  const detail::ReportPlan& plan = report_plan(detail::Trace::of(model));
  if (data.observations.size() != data.times.size() * model.info().observations ||
      data.inputs.size() != data.times.size() * model.info().inputs)
    detail::refuse("reports need the data that the result is of, with its observations and inputs");
  const detail::RecalledRows rows(detail::Trace::of(model), data);
  const std::vector blank(data.times.size() * count, kMissing);
  StateReports all{blank, blank, std::vector(blank.size() * probabilities.size(), kMissing)};
  for (std::size_t row = 0, run = 0; row < data.times.size(); ++row) {
    while (row >= data.offsets[run + 1]) ++run;
    if (result.distributions[row].empty()) continue;
    detail::RowReports own(plan, detail::context_at(rows.view(), row, sets.of(run)),
                           detail::StoredLaw::of(result.distributions[row]));
    for (std::size_t k = 0, at = row * count; k < count; ++k, ++at) {
      const auto [mean, variance] = own.mean_and_variance(k);
      all.means[at] = mean;
      all.variances[at] = variance;
      std::ranges::copy(own.quantiles(k, probabilities),
                        all.quantiles.data() + at * probabilities.size());
    }
  }
  return all;
}

}  // namespace momenta
