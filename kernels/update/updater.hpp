// The update: conditions a law on a row's observation, over a rule's nodes or over a grid.
#pragma once

#include "kernels/quadrature/quadrature.hpp"
#include "kernels/update/bayes.hpp"
#include "kernels/update/grid_fitter.hpp"
#include "kernels/update/posterior_moments.hpp"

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
        fitter_(arena, shape, log_density, machine, outcome),
        grid_(arena, shape, settings.method == Update::kNodes ? GridSettings{} : settings.grid),
        scores_(arena, std::max(rule.cloud.weight.size, grid_.cloud.weight.size)) {}

  void update(auto& queue, Quadrature<Real>& quadrature, Row<Real>& row, Law<Real>& law,
              QuadratureRule<Real>& rule) {
    if (!queue.any(BeginUpdate{}, log_density_, row, chosen_, machine_)) return;
    if (settings_.method == Update::kNodes) {
      quadrature.refresh(queue, chosen_, law, rule);
      return on_nodes(queue, row, law, rule);
    }
    quadrature.test_gaussian(queue, law, density_);
    if (law.shape.states == 1)
      queue.each(TestWeakness{}, chosen_, log_density_, law, machine_, density_);
    quadrature.choose_kernel(queue, chosen_, law, density_);
    if constexpr (!HasDerivatives<Real>) {
      // A flat likelihood needs no grid, only a rule for the kernel mixture.
      if (settings_.method == Update::kAuto) {
        queue.each(DropGaussians{}, density_, chosen_);
        quadrature.make_mixture_rule(queue, chosen_, law, rule);
        on_nodes(queue, row, law, rule);
        if (!queue.any(ChooseObserving{}, row, chosen_)) return;
      }
    }
    quadrature.make_centres(queue, chosen_, law, density_);
    on_grid(queue, row, law, rule);
  }

 private:
  void on_nodes(auto& queue, Row<Real>& row, Law<Real>& law, QuadratureRule<Real>& rule) {
    queue.reduce(ScoreNodes::results(), totals_, ScoreNodes{}, chosen_, log_density_, rule.cloud,
                 machine_, scores_);
    queue.each(JudgeNodes{.only_flat = settings_.method == Update::kAuto}, totals_, chosen_,
               scores_, outcome_);
    queue.agree(chosen_.flags());
    reweigh(queue, Reweigh{.on_grid = false}, rule.cloud);
    queue.each(PlaceFrameOnNodes{frame_, settings_.reuse_nodes}, chosen_, totals_, scores_, row,
               law, rule, whitening_, outcome_);
    if (settings_.needs_moments) take_moments(queue, rule.cloud, kInfinity, law);
  }

  void on_grid(auto& queue, Row<Real>& row, Law<Real>& law, QuadratureRule<Real>& rule) {
    fitter_.fit(queue, chosen_, law, density_, grid_, scores_);
    reweigh(queue, Reweigh{.on_grid = true}, grid_.cloud);
    queue.each(PlaceFrameOnGrid{frame_}, chosen_, totals_, scores_, density_, grid_,
               fitter_.survey(), row, law, rule.is_current, whitening_, outcome_);
    take_moments(queue, grid_.cloud, settings_.grid.reach, law);
  }

  void reweigh(auto& queue, Reweigh kernel, Cloud<Real>& cloud) {
    queue.reduce({Spread<Real>::sums(cloud.states())}, totals_, kernel, chosen_, scores_, cloud);
  }

  void take_moments(auto& queue, const Cloud<Real>& cloud, double reach, Law<Real>& law) {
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
  GridFitter<Real> fitter_;
  Grid<Real> grid_;
  Scores<Real> scores_;
};

}  // namespace momenta::detail
