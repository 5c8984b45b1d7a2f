#include "momenta/likelihood.hpp"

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

}  // namespace

Likelihoods likelihood(const Model& model, const DataView& data, const Parameters& parameters,
                       const FilterOptions& options, const std::vector<std::string>& gradient) {
  const std::vector<int> by = detail::parameter_indices(model, gradient);
  detail::Relay relay(options.execution);
  const detail::Controller controller(model, relay.relayed(options), detail::size_of(data));
  const detail::BoundData bound = controller.bind(data);
  relay.aim(1, (by.empty() ? 1 : 0.7) * controller.bite());
  Likelihoods result = score(controller, points_of(model, bound.given(), parameters), by);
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
