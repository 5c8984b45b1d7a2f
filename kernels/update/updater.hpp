// The update: conditions a law on a row's observation, over a rule's nodes or over a grid.
#pragma once

#include "kernels/quadrature/quadrature.hpp"
#include "kernels/update/bayes.hpp"
#include "kernels/update/grid_fitter.hpp"
#include "kernels/update/line.hpp"
#include "kernels/update/posterior_moments.hpp"
#include "kernels/update/series.hpp"

namespace momenta::detail {

template <class Real>
class Updater {
 public:
  Updater(Arena& arena, const Shape& shape, const Tables& tables, const Program& log_density,
          const UpdateSettings& settings, const FrameSettings& frame, const Machine<Real>& machine,
          const QuadratureRule<Real>& rule, const Outcome<Real>& outcome)
      : tables_(tables),
        log_density_(log_density),
        settings_(settings),
        frame_(frame),
        machine_(machine),
        outcome_(outcome),
        chosen_(arena, outcome),
        totals_(arena, std::max(shape.moments, Spread<Real>::sums(shape.states) + 2)),
        whitening_{arena.field<Real>(shape.states), arena.table<Real>(shape.states, shape.states),
                   arena.field<Real>(shape.states)},
        density_(arena, shape),
        series_(arena, shape.states == 1 ? shape.hermite_nodes() : 0),
        line_(arena, {1, shape.order, 2 * shape.order, shape.basis, shape.basis},
              settings.kind == Update::kNodes ? GridSettings{} : settings.line, log_density,
              machine, outcome),
        grid_(arena, shape,
              settings.kind == Update::kNodes || shape.states == 1 ? GridSettings{} : settings.grid,
              log_density, machine, outcome),
        scores_(arena, std::max({rule.cloud.weight.size, line_.grid().cloud.weight.size,
                                 grid_.grid().cloud.weight.size})),
        line_totals_(arena, Reweigh::results(1).sums),
        shares_(arena.table<Real>(shape.states > 1 ? 2 * shape.order : 0, shape.basis)),
        scratch_(arena.table<Real>(shares_.rows + 1, shape.basis)) {}

  /// Each way takes the runs that it suits, and leaves the rest to the next.
  template <class Queue>
  MOMENTA_HD void update(Queue& queue, Quadrature<Real>& quadrature, Row<Real>& row, Law<Real>& law,
                         QuadratureRule<Real>& rule) {
    if (!queue.any(BeginUpdate{}, log_density_, row, chosen_, machine_)) return;
    if (settings_.kind == Update::kNodes) {
      quadrature.refresh(queue, chosen_, law, rule);
      return on_nodes(queue, row, law, rule);
    }
    quadrature.test_gaussian(queue, law, density_);
    if constexpr (Queue::kHasOneAxis) {
      queue.each(TestWeakness{}, chosen_, log_density_, law, machine_, density_);
      quadrature.choose_kernel(queue, chosen_, law, density_);
      if (settings_.kind == Update::kAuto) {
        by_series(queue, quadrature, row, law, rule);
        if (!queue.any(ChooseObserving{}, row, chosen_)) return;
      }
      quadrature.make_centres(queue, chosen_, law, density_);
      on_grid(queue, line_, row, law, rule);
    } else {
      quadrature.choose_kernel(queue, chosen_, law, density_);
      const bool tries_line = settings_.kind == Update::kAuto && settings_.sees_one_state;
      if (settings_.kind == Update::kAuto) {
        // A flat likelihood needs no grid, only a rule for the kernel mixture.
        queue.each(DropGaussians{}, density_, chosen_);
        quadrature.make_mixture_rule(queue, chosen_, law, rule);
        on_nodes(queue, row, law, rule);
        if (!queue.any(ChooseObserving{}, row, chosen_)) return;
      }
      if (tries_line) {
        along_line(queue, quadrature, row, law, rule);
        if (!queue.any(ChooseObserving{}, row, chosen_)) return;
      }
      quadrature.make_centres(queue, chosen_, law, density_, tries_line ? 1 : 0);
      on_grid(queue.on_grid(), grid_, row, law, rule);
    }
  }

 private:
  MOMENTA_HD void on_nodes(auto& queue, Row<Real>& row, Law<Real>& law,
                           QuadratureRule<Real>& rule) {
    const bool by_axis = settings_.sees_one_state;
    if (by_axis) {
      queue.each(ScoreAxis{}, chosen_, log_density_, rule.cloud, machine_, scores_);
    } else {
      queue.sliced(ScorePoints{}, chosen_, log_density_, rule.cloud, machine_, scores_);
    }
    queue.whole(ScoreNodes{by_axis}, totals_, chosen_, rule.cloud, scores_);
    queue.each(JudgeNodes{.only_flat = settings_.kind == Update::kAuto}, totals_, chosen_, scores_,
               outcome_);
    queue.agree(chosen_.flags());
    reweigh(queue, by_axis ? Reweigh::By::kAxis : Reweigh::By::kPoint, rule.cloud, totals_);
    queue.each(PlaceFrameOnNodes{frame_, settings_.reuse_nodes, true}, chosen_, totals_, scores_,
               rule.cloud, row, law, rule.is_current, whitening_, outcome_);
    if (settings_.needs_moments) take_moments(queue, rule.cloud, kInfinity, law);
  }

  MOMENTA_HD void by_series(auto& queue, Quadrature<Real>& quadrature, Row<Real>& row,
                            Law<Real>& law, QuadratureRule<Real>& rule) {
    queue.each(DropGaussians{}, density_, chosen_);
    quadrature.extend_moments(queue, chosen_, law, series_.moments);
    queue.each(PlaceSeriesRule{}, chosen_, tables_, law, series_);
    queue.each(ScoreAxis{}, chosen_, log_density_, series_.nodes, machine_, scores_);
    queue.each(WeighSeriesRule{}, tables_, series_, scores_, chosen_);
    queue.agree(chosen_.flags());
    reweigh(queue, Reweigh::By::kNothing, series_.nodes, totals_);
    queue.each(PlaceFrameOnNodes{frame_, false, false}, chosen_, totals_, scores_, series_.nodes,
               row, law, rule.is_current, whitening_, outcome_);
    take_moments(queue, series_.nodes, kInfinity, law);
  }

  MOMENTA_HD void along_line(auto& queue, Quadrature<Real>& quadrature, Row<Real>& row,
                             Law<Real>& law, QuadratureRule<Real>& rule) {
    auto on_line = queue.on_one_axis();
    Grid<Real>& line = line_.grid();
    quadrature.make_first_centres(queue, chosen_, density_);
    line_.fit(on_line, chosen_, law, density_, scores_);
    reweigh(on_line, Reweigh::By::kLogarithms, line.cloud, line_totals_);
    queue.each(ShareAmongCentres{}, chosen_, tables_, line_totals_, density_, line, scratch_,
               shares_);
    quadrature.make_mixture_rule(queue, chosen_, law, rule, &shares_);
    queue.each(FollowLine{}, chosen_, line_totals_, line, rule.cloud);
    reweigh(queue, Reweigh::By::kNothing, rule.cloud, totals_);
    queue.each(JudgeLine{}, totals_, law, chosen_);
    queue.agree(chosen_.flags());
    queue.each(PlaceFrameOnLine{frame_}, chosen_, line_totals_, totals_, scores_, density_, line,
               line_.survey(), rule.cloud, row, law, whitening_, outcome_);
    take_moments(queue, rule.cloud, kInfinity, law);
  }

  MOMENTA_HD void on_grid(auto queue, GridFitter<Real>& fitter, Row<Real>& row, Law<Real>& law,
                          QuadratureRule<Real>& rule) {
    Grid<Real>& grid = fitter.grid();
    fitter.fit(queue, chosen_, law, density_, scores_);
    reweigh(queue, Reweigh::By::kLogarithms, grid.cloud, totals_);
    queue.each(PlaceFrameOnGrid{frame_}, chosen_, totals_, scores_, density_, grid, fitter.survey(),
               row, law, rule.is_current, whitening_, outcome_);
    take_moments(queue, grid.cloud, grid.settings.reach, law);
  }

  MOMENTA_HD void reweigh(auto& queue, Reweigh::By by, Cloud<Real>& cloud, Totals<Real>& totals) {
    if (by != Reweigh::By::kLogarithms)
      return queue.whole(Reweigh{by}, totals, chosen_, scores_, cloud);
    queue.reduce(Reweigh::results(cloud.states()), totals, Reweigh{by}, chosen_, scores_, cloud);
  }

  MOMENTA_HD void take_moments(auto& queue, const Cloud<Real>& cloud, double reach,
                               Law<Real>& law) {
    queue.reduce({law.shape.moments}, totals_, SumPosteriorMoments{law.shape, reach}, chosen_,
                 tables_, density_.is_gaussian, cloud, whitening_);
    queue.each(KeepMoments{}, chosen_, totals_, law, outcome_);
  }

  Tables tables_;
  Program log_density_;
  UpdateSettings settings_;
  FrameSettings frame_;
  Machine<Real> machine_;
  Outcome<Real> outcome_;
  Selection<Real> chosen_;
  Totals<Real> totals_;
  Whitening<Real> whitening_;
  KernelDensity<Real> density_;
  SeriesRule<Real> series_;
  GridFitter<Real> line_;  ///< Along the first axis,
  GridFitter<Real> grid_;  ///< and over several.
  Scores<Real> scores_;
  Totals<Real> line_totals_;
  Table<Real> shares_, scratch_;
};

}  // namespace momenta::detail
