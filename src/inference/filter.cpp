#include "momenta/filter.hpp"

#include <cmath>

#include "momenta/smooth.hpp"
#include "src/control/controller.hpp"
#include "src/inference/relay.hpp"

namespace momenta {
namespace {

Sensitivity compare(std::size_t d, const detail::RunView& base, const detail::RunView& other) {
  if (!base.summary().ok() || !other.summary().ok()) return {};
  Sensitivity moved{0, std::abs(other.summary().log_likelihood - base.summary().log_likelihood)};
  for (std::size_t k = 0, at = base.first_row * d; k < base.rows * d; ++k, ++at) {
    const double deviation = std::sqrt(base.result.covariances[at * d + at % d]);
    const double shift = other.result.means[other.first_row * d + k] - base.result.means[at];
    if (deviation > 0) moved.mean = max(moved.mean, std::abs(shift) / deviation);
  }
  return moved;
}

}  // namespace

FilterResult filter(const Model& model, const DataView& data, const Parameters& parameters,
                    const FilterOptions& options, const Outputs& outputs) {
  detail::Relay relay(options.execution);
  const detail::Controller controller(model, relay.relayed(options), detail::size_of(data));
  const detail::BoundData bound = controller.bind(data);
  const detail::Runs runs = bound.all_runs({model, parameters, data.runs()});
  relay.aim(1, controller.bite());
  FilterResult result = controller.filter(runs, {.outputs = outputs, .is_heard = true}).result;
  relay.finish();
  return result;
}

FilterResult smooth(const Model& model, const DataView& data, const Parameters& parameters,
                    const FilterOptions& options, const Outputs& outputs) {
  detail::Relay relay(options.execution);
  const detail::Controller controller(model, relay.relayed(options), detail::size_of(data));
  const detail::BoundData bound = controller.bind(data);
  const detail::Runs runs = bound.all_runs({model, parameters, data.runs()});
  relay.aim(1, 0.25);
  FilterResult result = controller.smooth(bound, runs, outputs).result;
  relay.finish();
  return result;
}

std::vector<ErrorEstimate> estimate_error(const Model& model, const DataView& data,
                                          const Parameters& parameters,
                                          const FilterOptions& options) {
  detail::Relay relay(options.execution);
  const detail::Controller controller(model, relay.relayed(options), detail::size_of(data));
  const detail::BoundData bound = controller.bind(data);
  const detail::Runs runs = bound.all_runs({model, parameters, data.runs()});
  relay.aim(0.5, controller.bite());
  const auto [base, rungs] = controller.filter(runs, {});

  relay.aim(1, 0.5);
  std::vector<ErrorEstimate> estimates(data.runs());
  for (const auto& [rung, places] : detail::by_rung(rungs)) {
    const detail::Runs part = runs.subset(places);
    for (const auto& [variation, moved] :
         {std::pair{detail::Variation::kCoarserLaw, &ErrorEstimate::lower_order},
          std::pair{detail::Variation::kHalvedSubsteps, &ErrorEstimate::halved_substeps}}) {
      const FilterResult other = controller.ladder().method(rung).estimate(
          part, rung.level, {.outputs = {true, false, false}, .variation = variation});
      for (std::size_t k = 0; k < places.size(); ++k)
        estimates[places[k]].*moved =
            compare(model.info().states, {base, runs, places[k]}, {other, part, k});
    }
  }
  relay.finish();
  return estimates;
}

}  // namespace momenta
