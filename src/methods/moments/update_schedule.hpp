// Bayes' rule for the runs that are observing: on the paper's rule, or on a density that has the
// same moments. Either executor runs this.
#pragma once

#include "kernels/moments/moment_sums.hpp"
#include "kernels/moments/update_stages.hpp"
#include "src/methods/moments/grid_schedule.hpp"
#include "src/methods/moments/quadrature_schedule.hpp"

namespace momenta::detail {

MOMENTA_SCHEDULE void keep_posterior(auto& executor, auto& w, const auto& cloud,
                                     double reach = kInfinity) {
  sum_posterior_moments(executor, w, cloud, reach);
  executor.map(w.observing, KeepPosterior{}, w);
}

MOMENTA_SCHEDULE void on_nodes(auto& executor, auto& w) {
  if (!w.settings.update.sees_one_state) {
    executor.map_slices(w.observing, w.rule.cloud.weight.size, ScorePoints{}, w.observing,
                        w.model.log_density, w.rule.cloud, w.machine, w.scores);
  }
  executor.map(w.observing, ConditionNodes{}, w);
  if (w.settings.update.needs_moments) keep_posterior(executor, w, w.rule.cloud);
}

void along_line(auto& executor, auto& w) {
  constexpr Axes kFirst{0, 1};
  executor.eigen(w.observing, w.matrices, kFirst);
  executor.map(w.observing, PlaceCentres{kFirst}, w, w.observing);
  executor.map(w.observing, FitLine{}, w);
  executor.map(w.observing, PlaceRuleOnLine{}, w);
  mixture_weights(executor, w, w.observing);
  executor.map(w.observing, ConditionLine{}, w);
  keep_posterior(executor, w, w.rule.cloud);
}

MOMENTA_SCHEDULE void on_grid(auto& executor, auto& w, auto& search) {
  auto& points = search.grid.cloud;
  fit_grid(executor, w, search);
  executor.reduce(w.observing, points.weight.size, Reweigh::results(points.states()),
                  Reweigh{Reweigh::By::kLogarithms}, w.totals, w.observing, w.scores, points);
  executor.map(w.observing, ConditionGrid{}, w, search);
  keep_posterior(executor, w, points, search.grid.settings.reach);
}

MOMENTA_SCHEDULE bool all_are_conditioned(auto& executor, auto& w) {
  executor.compact(w.observing);
  return !executor.any(w.observing);
}

/// Each way takes the runs that it suits, and leaves the rest to the next.
MOMENTA_SCHEDULE void condition(auto& executor, auto& w) {
  const UpdateSettings& settings = w.settings.update;
  const bool is_free = settings.kind == Update::kAuto;
  if (settings.kind == Update::kNodes) return on_nodes(executor, w);
  if constexpr (kHasOneAxis<decltype(executor)>) {
    executor.map(w.observing, ChooseKernelOfOneState{}, w);
    if (is_free) {
      executor.map(w.observing, ConditionSeries{}, w);
      keep_posterior(executor, w, w.series.nodes);
      if (all_are_conditioned(executor, w)) return;
    }
    make_centres(executor, w, w.observing);
    on_grid(executor, w, w.line);
  } else {
    deconvolve(executor, w, w.observing);
    if (is_free) {  // A flat likelihood needs no grid, only a rule for the kernel mixture.
      executor.map(w.observing, PlaceRuleUnlessGaussian{}, w);
      mixture_weights(executor, w, w.observing);
      on_nodes(executor, w);
      if (all_are_conditioned(executor, w)) return;
    }
    const bool tries_line = is_free && settings.sees_one_state;
    if (tries_line) {
      along_line(executor, w);
      if (all_are_conditioned(executor, w)) return;
    }
    make_centres(executor, w, w.observing, tries_line ? 1 : 0);
    on_grid(executor, w, w.grid);
  }
}

}  // namespace momenta::detail
