// Algorithm 2 for a batch of runs, as a sequence of kernels that knows no back end.
//
// An executor provides
//   for_each(w, kernel)           kernel(w, run) for each run
//   for_each(w, items, kernel)    kernel(w, run, item) for each run and item, in any order
//   any(w, kernel)                whether kernel(w, run) is true of any run; a GPU's only wait
//   cholesky(w)                   w.gram becomes its factor L
//   congruence(w)                 each H of w.hankel becomes L⁻¹ H L⁻ᵀ
//   eigendecompose(w)             each of those becomes its eigenvectors
#pragma once

#include <cstddef>

#include "kernels/choose.hpp"
#include "kernels/gram.hpp"
#include "kernels/grid_density.hpp"
#include "kernels/grid_search.hpp"
#include "kernels/posterior_moments.hpp"
#include "kernels/predict.hpp"
#include "kernels/rows.hpp"
#include "kernels/score.hpp"
#include "kernels/smoothing.hpp"
#include "kernels/thinning.hpp"
#include "kernels/tridiagonal.hpp"
#include "kernels/update.hpp"
#include "kernels/weights.hpp"

namespace momenta::detail {

template <class Real, class Executor>
class Schedule {
 public:
  Schedule(const Workspace<Real>& workspace, Executor& executor)
      : w_(workspace), executor_(executor) {}

  /// `rows` is the length of the longest run.
  void filter(std::size_t rows) {
    const Batch& batch = w_.batch;
    each(ClearRuns{});
    each(StartRuns{});
    if (batch.resume) {
      each(Stash{.restore = true});
    } else {
      advance(w_.programs.initial, false);
    }
    for (std::size_t row = 0; row < rows; ++row) {
      each(LoadRow{row});
      predict();
      if (batch.predicted_laws != nullptr) each(StoreLaw{row, batch.predicted_laws});
      update();
      if (batch.laws != nullptr) each(StoreLaw{row, batch.laws});
      each(StoreRow{row});
    }
    if (batch.rules != nullptr) store_rules();
    if (batch.stash != nullptr) each(Stash{.restore = false});
    each(StoreSummary{});
  }

 private:
  void predict() {
    for (int substep = 1; any(ChooseMoving{}); ++substep) {
      refresh_rule();
      each(ChooseStep{});
      agree(w_.step);
      each(BeginStep{.last_allowed = substep == kMaxSubsteps / w_.settings.steps.share});
      advance(w_.programs.transition, w_.settings.steps.dynamics == Dynamics::kDiffusion);
    }
  }

  void advance(const Advance& programs, bool from_origin) {
    reduce(SumOverNodes{programs.spread}, programs.spread.totals);
    each(PlacePredictedFrame{programs.moments.per_step, from_origin,
                             programs.spread.totals > Spread<Real>::sums(w_.shape.states)});
    reduce(SumOverNodes{programs.moments}, w_.shape.moments);
    each(KeepMoments{});
  }

  void update() {
    if (!any(BeginUpdate{})) return;
    if (w_.settings.update == Update::kNodes) {
      refresh_rule();
      return update_on_nodes();
    }
    each(TestGaussian{});
    agree(w_.is_gaussian);
    if (w_.shape.states == 1) each(TestWeakness{});
    build_matrices(true);
    if (w_.settings.update == Update::kAuto && !update_on_smooth_nodes()) return;
    build_rule(true);
    update_on_grid();
  }

  void update_on_nodes() {
    reduce(ScoreNodes{}, ScoreNodes::kSums, ScoreNodes::kResults);
    each(JudgeNodes{});
    agree(w_.chosen);
    condition(false);
  }

  /// A flat likelihood needs no grid, only a rule for the kernel mixture. Returns whether any run
  /// is left that does.
  bool update_on_smooth_nodes() {
    if constexpr (!HasDerivatives<Real>) {
      each(PlaceSmoothNodes{});
      executor_.for_each(w_, 2, SmoothEnds{});
      executor_.for_each(w_, w_.slices, SmoothWeights{});
      update_on_nodes();
    }
    return any(ChooseObserving{});
  }

  void update_on_grid() {
    const SurveyLayout survey(w_.shape.states);
    each(CoverPrior{});
    int pass = 0;
    do {
      executor_.for_each(w_, w_.slices, MixtureDensity{});
      reduce(ScoreGrid{}, 0, ScoreGrid::kResults);
      each(KeepPeak{});
      reduce(SurveyGrid{}, survey.need, survey.results);
      each(JudgeGrid{});
      reduce(BoundLivePoints{}, 0, 2 * w_.shape.states);
      each(MoveGrid{.last_allowed = ++pass == kMaxGridPasses});
    } while (any(IsSearching{}));
    condition(true);
  }

  void condition(bool on_grid) {
    reduce(Reweigh{on_grid}, Spread<Real>::sums(w_.shape.states));
    each(PlacePosteriorFrame{on_grid});
    // Reweighted nodes serve the next step as they are: only the caller could want their moments.
    if (w_.settings.update == Update::kNodes && w_.settings.reuse_nodes &&
        w_.batch.laws == nullptr && w_.batch.predicted_laws == nullptr)
      return;
    reduce(SumPosteriorMoments{on_grid}, w_.shape.moments);
    each(KeepMoments{});
  }

  void refresh_rule() {
    if (any(ChooseWithoutRule{})) quadrature(false);
  }

  void store_rules() {
    each(BuildForAll{});
    each(TestGaussian{});
    quadrature(w_.batch.deconvolved);
    each(StoreRule{});
  }

  /// Algorithm 1. Dual numbers, which no solver takes, always have the tridiagonal kernel.
  void quadrature(bool deconvolved) {
    build_matrices(deconvolved);
    build_rule(deconvolved);
  }

  void build_matrices(bool deconvolved) {
    if constexpr (!HasDerivatives<Real>) {
      if (w_.settings.tridiagonal) return;
      each(BeginRule{deconvolved});
      factor_at_sound_order();
      if (deconvolved) widen_kernel();
      executor_.for_each(w_, w_.shape.states * w_.shape.basis, GatherMatrices{.hankel = true});
      executor_.congruence(w_);
    }
  }

  void build_rule(bool deconvolved) {
    if (w_.settings.tridiagonal) return each(TridiagonalRule{deconvolved});
    if constexpr (!HasDerivatives<Real>) {
      executor_.eigendecompose(w_);
      each(PlaceNodes{deconvolved});
      executor_.for_each(w_, (w_.shape.states - 1) * w_.shape.basis, OverlapEigenvectors{});
      if (deconvolved || !w_.settings.thinned) {
        executor_.for_each(w_, w_.slices, MultiplyWeights{});
      } else {
        executor_.for_each(w_, w_.shape.states, PickNodes{});
        executor_.for_each(w_, w_.slices, ThinWeights{});
      }
    }
  }

  void factor_gram() {
    each(RescaleMoments{});
    executor_.for_each(w_, w_.shape.basis, GatherMatrices{.hankel = false});
    executor_.cholesky(w_);
  }

  void factor_at_sound_order() {
    do {
      factor_gram();
      each(LowerOrder{});
      agree(w_.order);
    } while (any(WasLowered{}));
  }

  void widen_kernel() {
    if (!any(HasSeveralNodes{})) return each(SettleWidth{});
    for (int trial = 0; trial < w_.settings.width_trials; ++trial) {
      each(TryWidth{trial});
      factor_gram();
      each(JudgeWidth{trial});
      agree(w_.sound_odds);
    }
    each(SettleWidth{});
    factor_at_sound_order();
  }

  template <class Kernel>
  void each(const Kernel& kernel) {
    executor_.for_each(w_, kernel);
  }

  template <class Kernel>
  bool any(const Kernel& kernel) {
    return executor_.any(w_, kernel);
  }

  /// The first `sums` results are sums; any others, up to `results`, are maxima.
  template <class Kernel>
  void reduce(const Kernel& kernel, int sums, int results = 0) {
    executor_.for_each(w_, w_.slices, kernel);
    if (w_.slices > 1) executor_.for_each(w_, std::max(sums, results), CombineSlices{sums});
  }

  void agree(Field<ValueOf<Real>> choice) {
    if (w_.settings.paired) each(AgreeInPairs<ValueOf<Real>>{choice});
  }

  const Workspace<Real>& w_;
  Executor& executor_;
};

}  // namespace momenta::detail
