// The passes of kernels/update/grid_search.hpp, until every run's grid fits its posterior.
#pragma once

#include "kernels/moments/workspace.hpp"
#include "kernels/runs/executor.hpp"

namespace momenta::detail {

/// Leaves the log prior as the grid's weights, and the log-likelihood as its scores.
MOMENTA_SCHEDULE void fit_grid(auto& executor, auto& w, auto& search) {
  auto& [searching, grid, survey, totals, scratch] = search;
  const int d = grid.states();
  const int points = grid.cloud.weight.size;
  executor.map(Only<CoverPrior>{}, w.observing, w.law, w.density, searching, grid);
  executor.compact(searching);
  for (int pass = 1; executor.any(searching); ++pass) {
    executor.map_slices(searching, points, MixtureDensity{}, searching, w.observing, w.density,
                        scratch, grid);
    executor.reduce(searching, points, ScoreGrid::results(), ScoreGrid{}, totals, searching,
                    w.model.log_density, grid.cloud, w.machine, w.scores);
    executor.map(searching, Only<KeepPeak>{}, searching, totals, w.scores, survey, w.outcome);
    executor.reduce(searching, points, SurveyLayout(d).results(), SurveyGrid{}, totals, searching,
                    w.density, grid, w.scores, survey);
    executor.map(searching, Only<JudgeGrid>{}, totals, grid, w.scores, searching, survey);
    executor.reduce(searching, points, {0, 2 * d}, BoundLivePoints{}, totals, searching, w.density,
                    grid, w.scores, survey);
    executor.map(searching, Only{MoveGrid{.last_allowed = pass == kMaxGridPasses}}, w.law,
                 w.density, w.scores, survey, totals, searching, grid, w.outcome);
    executor.compact(searching);
  }
}

/// A line is too short to slice, so all of its search is one stage.
struct FitLine {
  template <class Run>
  MOMENTA_HD void operator()(const Group<Run>& group, auto& w) const {
    const SerialExecutor<OneAxis<Run>> own{group.on_one_axis()};
    fit_grid(own, w, w.line);
  }
};

}  // namespace momenta::detail
