#include "src/inference/search.hpp"

#include <cmath>

#include "kernels/simulate/stream.hpp"
#include "src/optimiser/starts.hpp"
#include "src/optimiser/tilted_density.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

std::vector<std::vector<double>> starts_of(const LikelihoodDensity& density, std::size_t group,
                                           const ModelPriors& priors, int count,
                                           std::uint64_t seed) {
  std::vector<std::vector<double>> all =
      scattered(density.parameters(), density.start(group), count, seed);
  RandomStream random(seed, Purpose::kPosterior);
  for (std::vector<double>& at : std::span(all).subspan(1)) {
    std::vector<double> probabilities(at.size());
    for (double& probability : probabilities) probability = random.uniform();
    at = from_priors(density, group, priors, at, probabilities);
  }
  return all;
}

std::vector<double> from_priors(const LikelihoodDensity& density, std::size_t group,
                                const ModelPriors& priors, std::vector<double> at,
                                std::span<const double> probabilities) {
  Parameters set = density.whole_set(group, at);
  priors.place(set, density.free(), probabilities);
  for (std::size_t j = 0; j < at.size(); ++j) at[j] = set[density.free()[j]];
  return at;
}

void move_into_priors(const LikelihoodDensity& density, std::size_t group,
                      const ModelPriors& priors, std::vector<double>& at) {
  const std::vector<Parameter> supports = priors.narrowed(density.free());
  for (std::size_t j = 0; j < at.size(); ++j) {
    Parameters set = density.whole_set(group, at);
    const std::span own = density.free().subspan(j, 1);
    if (supports[j].range().contains(at[j]) && std::isfinite(priors.log_density(set, own)))
      continue;
    priors.place(set, own, std::array{0.5});
    at[j] = set[own[0]];
  }
}

std::vector<double> values_of(std::span<const Estimate> estimates) {
  std::vector<double> values;
  for (const Estimate& estimate : estimates) values.push_back(estimate.value);
  return values;
}

// Var g = ∇gᵀ C ∇g. A report that moves with an estimate that is not regular is not regular either.
std::vector<Estimate> reports_of(const Model& model, const LikelihoodDensity& density,
                                 std::size_t group, const Fit& fit) {
  const ParameterFormulas& formulas = ParameterFormulas::reports_of(Trace::of(model));
  const std::vector<double> at = values_of(fit.estimates);
  const std::size_t size = at.size();
  std::vector<Estimate> reports(model.info().parameter_reports.size());
  for (std::size_t k = 0; k < reports.size(); ++k) {
    const auto report = [&](std::span<const double> x) {
      return formulas(density.whole_set(group, x))[k];
    };
    Estimate& own = reports[k] = {report(at)};
    if (!fit.converged) continue;
    own.precision = Precision::kRegular;
    const std::vector<double> slopes = cheap_gradient(density.parameters(), at, report);
    double variance = 0;
    for (std::size_t n = 0; n < size * size; ++n) {
      const std::size_t i = n / size;
      const std::size_t j = n % size;
      if (slopes[i] == 0 || slopes[j] == 0) continue;
      own.precision = std::max(own.precision, fit.estimates[i].precision);
      variance += slopes[i] * fit.estimates[i].std_error * fit.correlations[n] *
                  fit.estimates[j].std_error * slopes[j];
    }
    if (own.precision == Precision::kRegular && !std::isfinite(variance))
      own.precision = Precision::kUnknown;
    if (own.precision == Precision::kRegular) own.std_error = std::sqrt(std::max(variance, 0.0));
  }
  return reports;
}

void check_confidence(double confidence) {
  if (!(confidence > 0 && confidence < 1))
    refuse("confidence is ", confidence, ": it must lie in (0, 1), as 0.95 does");
}

}  // namespace momenta::detail
