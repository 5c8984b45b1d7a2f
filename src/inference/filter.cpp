#include "momenta/filter.hpp"

#include <cmath>

#include "momenta/smooth.hpp"
#include "src/inference/control/controller.hpp"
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
  detail::Relay relay(options.execution);
  detail::Controller controller(model, relay.relayed(options), data.runs(), data.memory);
  controller.launcher().bind(data);
  relay.aim(1, controller.bite());
  FilterResult result = controller.filter({model, parameters, data.runs()}, outputs);
  relay.finish();
  return result;
}

FilterResult smooth(const Model& model, const DataView& data, const Parameters& parameters,
                    const FilterOptions& options, const Outputs& outputs) {
  detail::Relay relay(options.execution);
  detail::Controller controller(model, relay.relayed(options), data.runs(), data.memory);
  controller.launcher().bind(data);
  relay.aim(1, 0.25);
  FilterResult result =
      controller.filter({model, parameters, data.runs()}, outputs, detail::Evidence::kAllRows);
  relay.finish();
  return result;
}

std::vector<ErrorEstimate> estimate_error(const Model& model, const DataView& data,
                                          const Parameters& parameters,
                                          const FilterOptions& options) {
  detail::Relay relay(options.execution);
  detail::Controller controller(model, relay.relayed(options), data.runs(), data.memory);
  detail::Launcher& launcher = controller.launcher();
  launcher.bind(data);
  const detail::ParameterSets sets(model, parameters, data.runs());
  relay.aim(0.5, controller.bite());
  const auto [base, levels] = controller.filter(detail::indices(data.runs()), sets, {});

  relay.aim(1, 0.5);
  FilterOptions lower_options = launcher.options();
  lower_options.order = base.order == 2 ? 3 : base.order - 1;
  detail::Launcher lower(model, lower_options);
  launcher.job().settings.steps.share = 0.5;
  controller.pieces().step_share = 0.5;
  const bool has_substeps = launcher.job().plan->dynamics == Dynamics::kDiffusion;
  FilterResult coarse = base;
  FilterResult fine = base;
  for (const auto& [level, places] : detail::by_level(levels)) {
    detail::Runs runs;
    for (const std::size_t run : places) runs.add(launcher.host_data(), run, sets.of(run));
    const detail::ParameterSets own(model, runs.parameters, runs.count());
    const auto put = [&, &chosen = places](const FilterResult& found, FilterResult& all) {
      for (std::size_t k = 0; k < chosen.size(); ++k)
        detail::RunView(found, runs, k).copy_to(all, chosen[k], data.offsets[chosen[k]]);
    };
    const bool whole = level == detail::kOnePiece;
    put(whole ? lower.filter(runs.data, own, {})
              : controller.pieces().filter(runs, level - 1, detail::Laws::kNone),
        coarse);
    if (has_substeps)
      put(whole ? launcher.filter(runs.data, own, {})
                : controller.pieces().filter(runs, level, detail::Laws::kNone),
          fine);
  }

  const std::size_t d = model.info().states;
  std::vector<ErrorEstimate> estimates;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    estimates.push_back({compare(data, d, base, coarse, run), compare(data, d, base, fine, run)});
  }
  relay.finish();
  return estimates;
}

}  // namespace momenta
