#include "src/optimiser/tilted_density.hpp"

#include <cmath>

namespace momenta::detail {

std::vector<double> cheap_gradient(std::span<const Parameter> parameters, std::vector<double> at,
                                   const std::function<double(std::span<const double>)>& function) {
  constexpr double kShare = 1e-6;  // Rounding and the third derivative then leave ten digits.
  std::vector<double> gradient(at.size());
  for (std::size_t j = 0; j < at.size(); ++j) {
    const double own = at[j];
    const double inside = off_the_bound(parameters[j], own, kShare);
    const double step = std::min(std::max(kShare * size_to_difference(parameters[j], inside, 0),
                                          kLeastStepShare * std::abs(inside)),
                                 Bijection(parameters[j]).room(inside) / 2);
    const auto at_value = [&](double x) {
      at[j] = x;
      return function(at);
    };
    const double high = inside + step;
    const double low = inside - step;
    gradient[j] = (at_value(high) - at_value(low)) / (high - low);
    at[j] = own;
  }
  return gradient;
}

std::vector<bool> TiltedDensity::check(std::vector<Trial>& trials) {
  std::vector<std::size_t> places;
  std::vector<Trial> plain;
  for (std::size_t k = 0; k < trials.size(); ++k) {
    const double tilt = tilt_(trials[k].fit, trials[k].at);
    if (!std::isfinite(tilt)) continue;
    places.push_back(k);
    plain.emplace_back(trials[k]).fit = chosen_[trials[k].fit];
    plain.back().summary.log_likelihood -= tilt;
  }
  const std::vector<bool> changed = base_.check(plain);
  std::vector<bool> all(trials.size());
  for (std::size_t k = 0; k < places.size(); ++k) {
    Trial& trial = trials[places[k]];
    trial.summary = plain[k].summary;
    trial.summary.log_likelihood += tilt_(trial.fit, trial.at);
    all[places[k]] = changed[k];
  }
  return all;
}

void TiltedDensity::compute(std::span<Trial* const> trials, bool with_gradients) {
  std::vector<std::pair<Trial*, double>> tilted;
  std::vector<Trial> plain;
  for (Trial* trial : trials) {
    trial->summary.status = Status::kParameterOutOfRange;
    trial->gradient.assign(size(), 0);
    const double tilt = tilt_(trial->fit, trial->at);
    if (!std::isfinite(tilt)) continue;
    tilted.emplace_back(trial, tilt);
    plain.emplace_back(*trial).fit = chosen_[trial->fit];
  }
  base_.evaluate(plain, with_gradients);
  for (std::size_t k = 0; const auto& [trial, tilt] : tilted) {
    const std::size_t fit = trial->fit;
    (*trial = std::move(plain[k++])).fit = fit;
    trial->summary.log_likelihood += tilt;
    if (!with_gradients || !trial->ok()) continue;
    const std::vector<double> slopes =
        cheap_gradient(parameters(), trial->at, [&](auto at) { return tilt_(fit, at); });
    for (std::size_t j = 0; j < size(); ++j) {
      trial->gradient[j] += slopes[j];
      if (!std::isfinite(slopes[j])) trial->summary = {.status = Status::kGradientNotFinite};
    }
  }
}

}  // namespace momenta::detail
