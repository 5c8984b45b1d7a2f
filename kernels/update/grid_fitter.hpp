// The passes of grid_search.hpp, until every run's grid fits its posterior.
#pragma once

#include "kernels/update/grid_density.hpp"
#include "kernels/update/grid_search.hpp"

namespace momenta::detail {

template <class Real>
class GridFitter {
 public:
  /// The grid has the states of `shape`, which may be only the first of the law's.
  GridFitter(Arena& arena, const Shape& shape, const GridSettings& settings,
             const Program& log_density, const Machine<Real>& machine, const Outcome<Real>& outcome)
      : log_density_(log_density),
        machine_(machine),
        outcome_(outcome),
        searching_(arena, outcome),
        grid_(arena, shape, settings),
        survey_(arena, shape.states),
        totals_(arena, survey_.found.size),
        scratch_(arena.table<Real>(arena.slices(), MixtureDensity::scratch_size(shape))) {}

  /// Leaves the log prior as the grid's weights, and the log-likelihood as its scores.
  MOMENTA_HD void fit(auto& queue, const Selection<Real>& chosen, const Law<Real>& prior,
                      const KernelDensity<Real>& density, Scores<Real>& scores) {
    const int d = grid_.states();
    queue.each(CoverPrior{}, chosen, prior, density, searching_, grid_);
    int pass = 0;
    do {
      queue.sliced(MixtureDensity{}, searching_, chosen, density, scratch_, grid_);
      queue.reduce(ScoreGrid::results(), totals_, ScoreGrid{}, searching_, log_density_,
                   grid_.cloud, machine_, scores);
      queue.each(KeepPeak{}, searching_, totals_, scores, survey_, outcome_);
      queue.reduce(SurveyLayout(d).results(), totals_, SurveyGrid{}, searching_, density, grid_,
                   scores, survey_);
      queue.each(JudgeGrid{}, totals_, grid_, scores, searching_, survey_);
      queue.reduce({0, 2 * d}, totals_, BoundLivePoints{}, searching_, density, grid_, scores,
                   survey_);
      queue.each(MoveGrid{.last_allowed = ++pass == kMaxGridPasses}, prior, density, scores,
                 survey_, totals_, searching_, grid_, outcome_);
    } while (queue.any(IsSelected{}, searching_));
  }

  MOMENTA_HD Grid<Real>& grid() { return grid_; }

  /// Of the grid that each run ended on.
  MOMENTA_HD const Survey<Real>& survey() const { return survey_; }

 private:
  Program log_density_;
  Machine<Real> machine_;
  Outcome<Real> outcome_;
  Selection<Real> searching_;
  Grid<Real> grid_;
  Survey<Real> survey_;
  Totals<Real> totals_;
  Table<Real> scratch_;
};

}  // namespace momenta::detail
