#include "src/inference/fit/objective.hpp"

#include <algorithm>
#include <cmath>

namespace momenta::detail {

Objective::Objective(const Model& model, const DataView& data, const Parameters& start,
                     const FitOptions& options)
    : info_(model.info()),
      free_(free_parameters(model, options.free)),
      scorer_(model, data, options.filter),
      start_(model, start, data.runs()),
      runs_in_fit_(options.pooled ? data.runs() : 1),
      evaluations_(options.pooled ? 1 : data.runs()) {}

Trial Objective::start(std::size_t fit) const {
  constexpr double kNudge = 1e-3;
  Trial trial{fit, {}};
  for (std::size_t j = 0; j < size(); ++j) {
    const double value = start_.of(fit)[free_[j]];
    const double scale =
        std::min(typical_size(parameter(j)), parameter(j).upper - parameter(j).lower);
    trial.at.push_back(
        value + (bijection(j).room(value) == 0 ? kNudge * scale * bijection(j).away(value) : 0));
  }
  return trial;
}

void Objective::evaluate(std::vector<Trial>& trials, bool with_gradients) {
  std::vector<Trial*> admitted;
  std::vector<std::size_t> runs;
  std::vector<double> parameters;
  for (Trial& trial : trials) {
    trial.summary = {};
    bool inside = true;
    for (std::size_t j = 0; j < size(); ++j)
      inside = inside && std::isfinite(trial.at[j]) && bijection(j).room(trial.at[j]) > 0;
    if (!inside) continue;
    admitted.push_back(&trial);
    ++evaluations_[trial.fit];
    for (std::size_t run = trial.fit; run < trial.fit + runs_in_fit_; ++run) {
      runs.push_back(run);
      const auto set =
          parameters.insert(parameters.end(), start_.of(run).begin(), start_.of(run).end());
      for (std::size_t j = 0; j < size(); ++j) set[free_[j]] = trial.at[j];
    }
  }
  const Likelihoods scores =
      scorer_.score(runs, parameters, std::span(free_).first(with_gradients ? size() : 0));
  std::size_t k = 0;
  for (Trial* trial : admitted) {
    trial->summary = {.status = Status::kOk, .log_likelihood = 0};
    trial->rough = false;
    trial->gradient.assign(size(), 0);
    for (const std::size_t end = k + runs_in_fit_; k < end; ++k) {
      if (trial->ok() && !scores.runs[k].ok()) trial->summary = scores.runs[k];
      trial->summary.log_likelihood += scores.runs[k].log_likelihood;
      trial->summary.sharp_rows += scores.runs[k].sharp_rows;
      trial->summary.tail_rows += scores.runs[k].tail_rows;
      trial->summary.coarse = trial->summary.coarse || scores.runs[k].coarse;
      trial->rough = trial->rough || scores.rough[k];
      for (std::size_t j = 0; j < size() && with_gradients; ++j)
        trial->gradient[j] += scores.gradients[k * size() + j];
    }
  }
}

}  // namespace momenta::detail
