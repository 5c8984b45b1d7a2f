#include "momenta/likelihood.hpp"

#include <algorithm>

#include "src/control/scorer.hpp"
#include "src/inference/relay.hpp"

namespace momenta {
namespace {

/// Each run with its set of parameters, or a lone run with each of many sets.
detail::Runs points_of(const Model& model, const DataView& data, const Parameters& parameters) {
  const std::size_t size = model.info().parameters.size();
  const bool one_series = data.runs() == 1 && size > 0 && parameters.size() > size;
  const std::size_t count = one_series ? parameters.size() / size : data.runs();
  const detail::ParameterSets sets(model, parameters, count);
  detail::Runs points(data);
  for (std::size_t k = 0; k < count; ++k) points.add(one_series ? 0 : k, sets.of(k));
  return points;
}

/// Of several sets, returns the places of those within their ranges, and resets the others.
std::vector<std::size_t> keep_in_range(const Model& model, Parameters& sets, std::size_t runs) {
  const std::vector<Parameter>& declared = model.info().parameters;
  const std::size_t size = declared.size();
  if (size == 0 || sets.size() <= size) return detail::indices(runs);
  std::vector<std::size_t> kept;
  for (std::size_t k = 0; k < sets.size() / size; ++k) {
    const std::span set(&sets[k * size], size);
    if (std::ranges::equal(set, declared, [](double x, const Parameter& own) {
          return own.range().contains(x);
        })) {
      kept.push_back(k);
    } else {
      std::ranges::copy(model.parameters(), set.begin());
    }
  }
  return kept;
}

}  // namespace

Likelihoods likelihood(const Model& model, const DataView& data, const Parameters& parameters,
                       const FilterOptions& options, const std::vector<std::string>& gradient) {
  const std::vector<int> by = detail::parameter_indices(model, gradient);
  detail::Relay relay(options.execution);
  const detail::Controller controller(model, relay.relayed(options), detail::size_of(data));
  const detail::BoundData bound = controller.bind(data);
  relay.aim(1, (by.empty() ? 1 : 0.7) * controller.bite());
  Parameters sets = parameters;
  const std::vector<std::size_t> kept = keep_in_range(model, sets, data.runs());
  const detail::Runs points = points_of(model, bound.given(), sets);
  Likelihoods result{
      controller.backend(),
      std::vector(points.count(), RunSummary{.status = Status::kParameterOutOfRange}),
      std::vector(points.count() * by.size(), kMissing), std::vector<bool>(points.count())};
  const Likelihoods found =
      kept.empty() ? Likelihoods{} : score(controller, points.subset(kept), by);
  for (std::size_t k = 0; k < kept.size(); ++k) {
    result.runs[kept[k]] = found.runs[k];
    result.rough[kept[k]] = found.rough[k];
    std::copy_n(found.gradients.data() + k * by.size(), by.size(),
                result.gradients.data() + kept[k] * by.size());
  }
  relay.finish();
  return result;
}

std::vector<GradientCheck> check_gradient(const Model& model, const DataView& data,
                                          const Parameters& parameters,
                                          const FilterOptions& options,
                                          const std::vector<std::string>& names) {
  const std::vector<int> by = detail::free_parameters(model, names);
  detail::Relay relay(options.execution);
  relay.aim(1, 0.3);
  const detail::Controller controller(model, relay.relayed(options), detail::size_of(data));
  const detail::BoundData bound = controller.bind(data);
  std::vector<GradientCheck> checks =
      check_scores(controller, points_of(model, bound.given(), parameters), by);
  relay.finish();
  return checks;
}

}  // namespace momenta
