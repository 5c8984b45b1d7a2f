#include "momenta/fit.hpp"

#include "src/inference/relay.hpp"
#include "src/inference/search.hpp"
#include "src/optimiser/maximise.hpp"
#include "src/optimiser/starts.hpp"
#include "src/optimiser/tilted_density.hpp"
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
  const detail::ModelPriors priors(model, options.priors);
  if (options.map && std::ranges::none_of(density.free(), [&](int k) { return priors.has(k); }))
    detail::refuse("map is asked for, but no free parameter has a prior");
  std::vector<std::vector<double>> starts;
  for (std::size_t group = 0; group < density.groups(); ++group) {
    for (std::vector<double>& at :
         starts_of(density, group, priors, options.starts, options.seed)) {
      if (options.map) move_into_priors(density, group, priors, at);
      starts.push_back(std::move(at));
    }
  }
  const auto log_prior = [&](std::size_t group, std::span<const double> at) {
    return priors.log_density(density.whole_set(group, at), density.free());
  };
  detail::TiltedDensity posterior(density, priors.narrowed(density.free()),
                                  detail::indices(density.fits()),
                                  [&](std::size_t own, std::span<const double> at) {
                                    return log_prior(own / options.starts, at);
                                  });
  const std::vector<Fit> climbs =
      options.map ? maximise(posterior, std::move(starts), options.max_iterations)
                  : maximise(density, std::move(starts), options.max_iterations);

  FitResult result{density.backend(), {}, {}};
  for (std::size_t group = 0; group < density.groups(); ++group) {
    Fit& best = result.fits.emplace_back(
        detail::best_of(std::span(climbs).subspan(group * options.starts, options.starts)));
    best.reports = reports_of(model, density, group, best);
    if (!options.map) continue;
    best.log_prior = log_prior(group, detail::values_of(best.estimates));
    best.log_likelihood -= best.log_prior;
    for (OtherMaximum& other : best.other_maxima)
      other.log_likelihood -= log_prior(group, detail::values_of(other.estimates));
  }
  for (std::size_t j = 0; j < density.size(); ++j)
    result.free.emplace_back(density.parameter(j).name);
  relay.finish();
  return result;
}

}  // namespace momenta
