#include "momenta/fit.hpp"

#include "src/inference/likelihood_density.hpp"
#include "src/inference/relay.hpp"
#include "src/optimiser/maximise.hpp"
#include "src/optimiser/starts.hpp"
#include "src/text/message.hpp"

namespace momenta {

FitResult fit(const Model& model, const DataView& data, const Parameters& start,
              const FitOptions& options) {
  if (options.max_iterations < 1)
    detail::refuse("max-iterations is ", options.max_iterations, ": it must be at least 1");
  if (options.starts < 1) detail::refuse("starts is ", options.starts, ": it must be at least 1");
  constexpr double kUsualPasses = 30;  // Only the progress that is shown rests on it.
  detail::Relay relay(options.filter.execution);
  relay.aim(1, 1 / kUsualPasses);
  FitOptions relayed = options;
  relayed.filter = relay.relayed(options.filter);
  detail::LikelihoodDensity density(model, data, start,
                                    detail::free_parameters(model, options.free), relayed);
  std::vector<std::vector<double>> starts;
  for (const std::vector<double>& given : density.starts()) {
    for (auto& own : detail::scattered(density.parameters(), given, options.starts, options.seed))
      starts.push_back(std::move(own));
  }
  const std::vector<Fit> climbs = maximise(density, std::move(starts), options.max_iterations);
  FitResult result{density.backend(), {}, {}};
  for (std::size_t first = 0; first < climbs.size(); first += options.starts)
    result.fits.push_back(detail::best_of(std::span(climbs).subspan(first, options.starts)));
  for (std::size_t j = 0; j < density.size(); ++j)
    result.free.emplace_back(density.parameter(j).name);
  relay.finish();
  return result;
}

}  // namespace momenta
