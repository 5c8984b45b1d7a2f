#include "src/front/estimation.hpp"

#include "momenta/smooth.hpp"
#include "src/front/choices.hpp"
#include "src/methods/deadline.hpp"

namespace momenta::detail {
namespace {

std::vector<double> quantiles_of(std::span<const Distribution> laws, int states,
                                 std::span<const double> probabilities, const Progress* progress) {
  constexpr std::size_t kRowsAReport = 4096;  // Often enough for Ctrl-C to seem prompt.
  std::vector<double> all;
  for (std::size_t row = 0; row < laws.size() && !probabilities.empty(); ++row) {
    if (row % kRowsAReport == 0 && progress != nullptr) (*progress)(1);
    for (int i = 0; i < states; ++i) {
      const auto marginal = laws[row].empty() ? std::nullopt : std::optional(laws[row].marginal(i));
      for (const double probability : probabilities)
        all.push_back(marginal ? marginal->quantile(probability) : kMissing);
    }
  }
  return all;
}

}  // namespace

RowEstimates estimate_rows(const CallRequest& request, const Model& model, const Data& data,
                           const Parameters& parameters, const FilterOptions& options,
                           const RowQuery& query) {
  const std::vector<double>& probabilities = chosen_quantiles(request);
  const std::uint64_t seed = request.seed.value_or(0);
  if (!query.posterior.names.empty()) {
    if (query.keeps_distributions)
      refuse("distributions are of one set of parameters, and not of a posterior");
    return {smooth_over(model, data, query.posterior, parameters,
                        {probabilities, request.predictions, seed, options})};
  }
  const Deadline deadline(options.execution);
  const bool needs_laws =
      query.keeps_distributions || !probabilities.empty() || !model.info().state_reports.empty();
  RowEstimates all{};
  all.states = (query.smooths ? smooth : filter)(model, data, parameters, options,
                                                 {.distributions = needs_laws});
  all.quantiles = quantiles_of(all.states.distributions, model.info().states, probabilities,
                               options.execution.progress);
  all.reports = state_reports(model, data, all.states, parameters, probabilities);
  if (!query.keeps_distributions) all.states.distributions = std::vector<Distribution>();
  if (request.predictions)
    all.predictions =
        predictions(model, data, parameters, deadline.for_the_rest(options), probabilities);
  if (request.residuals)
    all.residuals = residuals(model, data, parameters, deadline.for_the_rest(options), seed);
  return all;
}

}  // namespace momenta::detail
