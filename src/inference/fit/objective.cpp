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
      evaluations_(options.pooled ? 1 : data.runs()),
      levels_(data.runs(), scorer_.controller().may_use_moments() ? kOnePiece : 1) {}

int Objective::level(std::size_t fit) const {
  return std::ranges::max(std::span(levels_).subspan(fit, runs_in_fit_));
}

void Objective::add_points(const Trial& trial, Points& points) const {
  for (std::size_t run = trial.fit; run < trial.fit + runs_in_fit_; ++run) {
    std::vector set(start_.of(run).begin(), start_.of(run).end());
    for (std::size_t j = 0; j < size(); ++j) set[free_[j]] = trial.at[j];
    points.add(run, set);
  }
}

std::vector<bool> Objective::control(std::vector<Trial>& trials) {
  Points points;
  for (const Trial& trial : trials) add_points(trial, points);
  const auto [result, levels] = scorer_.control(points);
  std::vector<bool> rose(trials.size());
  for (std::size_t k = 0; k < result.runs.size(); ++k) {
    RunSummary& summary = trials[k / runs_in_fit_].summary;
    summary.error_estimate = std::fmax(summary.error_estimate, result.runs[k].error_estimate);
    summary.inaccurate = summary.inaccurate || result.runs[k].inaccurate;
    int& held = levels_[points.runs[k]];
    if (levels[k] <= held) continue;
    held = levels[k];
    rose[k / runs_in_fit_] = true;
  }
  return rose;
}

bool Objective::deepen(std::size_t fit) {
  const Controller& controller = scorer_.controller();
  const int deeper = std::max(1, level(fit) + 1);
  if (!controller.may_split() || deeper > controller.top_level()) return false;
  std::ranges::fill(std::span(levels_).subspan(fit, runs_in_fit_), deeper);
  return true;
}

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
  Points points;
  for (Trial& trial : trials) {
    trial.summary = {};
    bool inside = true;
    for (std::size_t j = 0; j < size(); ++j)
      inside = inside && std::isfinite(trial.at[j]) && bijection(j).room(trial.at[j]) > 0;
    if (!inside) continue;
    admitted.push_back(&trial);
    ++evaluations_[trial.fit];
    add_points(trial, points);
  }
  std::vector<int> levels;
  levels.reserve(points.size());
  for (const std::size_t run : points.runs) levels.push_back(levels_[run]);
  const Likelihoods scores =
      scorer_.score(points, levels, std::span(free_).first(with_gradients ? size() : 0));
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
