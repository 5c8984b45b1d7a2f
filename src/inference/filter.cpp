#include "momenta/filter.hpp"

#include <cmath>

#include "src/inference/launcher.hpp"
#include "src/inference/relay.hpp"

namespace momenta {
namespace {

Sensitivity compare(const DataView& data, std::size_t d, const FilterResult& base,
                    const FilterResult& other, std::size_t run) {
  if (!base.runs[run].ok() || !other.runs[run].ok()) return {};
  Sensitivity moved{0, std::abs(other.runs[run].log_likelihood - base.runs[run].log_likelihood)};
  for (std::size_t at = data.offsets[run] * d; at < data.offsets[run + 1] * d; ++at) {
    const double deviation = std::sqrt(base.covariances[at * d + at % d]);
    if (deviation > 0)
      moved.mean = max(moved.mean, std::abs(other.means[at] - base.means[at]) / deviation);
  }
  return moved;
}

}  // namespace

FilterResult filter(const Model& model, const DataView& data, const Parameters& parameters,
                    const FilterOptions& options, const Outputs& outputs) {
  detail::Launcher launcher(model, options);
  launcher.bind(data);
  return launcher.filter({model, parameters, data.runs()}, outputs);
}

std::vector<ErrorEstimate> estimate_error(const Model& model, const DataView& data,
                                          const Parameters& parameters,
                                          const FilterOptions& options) {
  detail::Relay relay(options.execution);
  detail::Launcher launcher(model, relay.relayed(options));
  launcher.bind(data);
  const detail::ParameterSets sets(model, parameters, data.runs());
  relay.aim(0.3);
  const FilterResult base = launcher.filter(sets, {});

  relay.aim(0.5);
  FilterOptions lower = relay.relayed(options);
  lower.order = base.order == 2 ? 3 : base.order - 1;
  const FilterResult coarse = filter(model, data, parameters, lower);

  relay.aim(1);
  const bool has_substeps = launcher.job().plan->dynamics == Dynamics::kDiffusion;
  launcher.job().settings.steps.share = 0.5;
  const FilterResult fine = has_substeps ? launcher.filter(sets, {}) : base;

  const std::size_t d = model.info().states;
  std::vector<ErrorEstimate> estimates;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    estimates.push_back({compare(data, d, base, coarse, run), compare(data, d, base, fine, run)});
  }
  relay.finish();
  return estimates;
}

}  // namespace momenta
