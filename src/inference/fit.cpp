#include "momenta/fit.hpp"

#include "src/inference/likelihood_density.hpp"
#include "src/inference/relay.hpp"
#include "src/optimiser/maximise.hpp"
#include "src/text/message.hpp"

namespace momenta {

FitResult fit(const Model& model, const DataView& data, const Parameters& start,
              const FitOptions& options) {
  if (options.max_iterations < 1)
    detail::refuse("max-iterations is ", options.max_iterations, ": it must be at least 1");
  constexpr double kUsualPasses = 30;  // Only the progress that is shown rests on it.
  detail::Relay relay(options.filter.execution);
  relay.aim(1, 1 / kUsualPasses);
  FitOptions relayed = options;
  relayed.filter = relay.relayed(options.filter);
  detail::LikelihoodDensity density(model, data, start,
                                    detail::free_parameters(model, options.free), relayed);
  FitResult result{
      density.backend(), {}, maximise(density, density.starts(), options.max_iterations)};
  for (std::size_t j = 0; j < density.size(); ++j)
    result.free.emplace_back(density.parameter(j).name);
  relay.finish();
  return result;
}

}  // namespace momenta
