#include "src/control/scorer.hpp"

#include <algorithm>
#include <cmath>

namespace momenta::detail {

Likelihoods score_at(const Controller& controller, const Runs& runs, std::span<const Rung> rungs,
                     std::span<const int> by) {
  Likelihoods all{controller.backend(), std::vector<RunSummary>(runs.count()),
                  std::vector(runs.count() * by.size(), kMissing), std::vector<bool>(runs.count())};
  for (const auto& [rung, places] : by_rung(rungs)) {
    FilterMethod& method = controller.ladder().method(rung);
    const Runs part = runs.subset(places);
    const Likelihoods found =
        by.empty()
            ? Likelihoods{{}, method.values(part, rung.level), {}, std::vector<bool>(places.size())}
            : method.differentiate(part, rung.level, by);
    for (std::size_t k = 0; k < places.size(); ++k) {
      const std::span gradient(found.gradients.data() + k * by.size(), by.size());
      RunSummary& summary = all.runs[places[k]] = found.runs[k];
      controller.ladder().restate_order(summary);
      all.rough[places[k]] = found.rough[k];
      if (summary.ok() && !std::ranges::all_of(gradient, [](double g) { return std::isfinite(g); }))
        summary.status = Status::kGradientNotFinite;
      if (summary.ok()) {
        std::ranges::copy(gradient, all.gradients.data() + places[k] * by.size());
      } else {
        summary.log_likelihood = kMissing;
      }
    }
  }
  return all;
}

Likelihoods score(const Controller& controller, const Runs& runs, std::span<const int> by) {
  const Ladder& ladder = controller.ladder();
  if (!ladder.compares({}) && !ladder.has_more_rungs()) {
    Likelihoods all = score_at(controller, runs, std::vector<Rung>(runs.count()), by);
    for (RunSummary& summary : all.runs)
      Comparison(controller.model().info()).report(ladder.tolerance(), summary);
    return all;
  }
  auto [settled, rungs] = settle(controller, runs);
  if (by.empty())
    return {controller.backend(), std::move(settled.runs), {}, std::vector<bool>(runs.count())};
  Likelihoods all = score_at(controller, runs, rungs, by);
  for (std::size_t k = 0; k < runs.count(); ++k) {
    RunSummary& summary = all.runs[k];
    if (!summary.ok()) continue;
    summary.error_estimate = settled.runs[k].error_estimate;
    summary.worst_row = settled.runs[k].worst_row;
    summary.inaccurate = settled.runs[k].inaccurate;
    summary.log_likelihood_error = settled.runs[k].log_likelihood_error;
  }
  return all;
}

std::vector<GradientCheck> check_scores(const Controller& controller, const Runs& runs,
                                        std::span<const int> by) {
  std::vector<GradientCheck> checks(runs.count() * by.size());
  for (const auto& [rung, places] : by_rung(settle(controller, runs).rungs)) {
    const std::vector<GradientCheck> found =
        controller.ladder().method(rung).check_gradient(runs.subset(places), rung.level, by);
    for (std::size_t k = 0; k < places.size(); ++k)
      std::copy_n(&found[k * by.size()], by.size(), &checks[places[k] * by.size()]);
  }
  return checks;
}

}  // namespace momenta::detail
