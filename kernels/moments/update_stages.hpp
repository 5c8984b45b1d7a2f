// The stages that condition a law on a row's observation, and store it. `w` is a Workspace.
//
// Each way of conditioning narrows `observing` to the runs that it suits, multiplies the likelihood
// into a cloud's weights, and finds the posterior's frame. The moment sum follows.
#pragma once

#include "kernels/moments/quadrature_stages.hpp"
#include "kernels/update/line.hpp"
#include "kernels/update/stores.hpp"

namespace momenta::detail {

/// Stores the prediction, if it is wanted.
struct BeginUpdate {
  std::size_t index;

  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    if (w.batch.regressions != nullptr)
      group.each(StoreRegression{index}, w.outcome, w.regression, w.law, w.batch);
    if (w.batch.predicted_laws != nullptr)
      group.each(StoreLaw{index, w.batch.predicted_laws}, w.batch, w.outcome, w.law);
    group.each(PrepareScores{}, w.observing, w.model.log_density, w.row, w.machine);
  }
};

/// On the rule. ScorePoints has run, unless the likelihood sees only the first state.
struct ConditionNodes {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    const UpdateSettings& settings = w.settings.update;
    const bool by_axis = settings.sees_one_state;
    auto& nodes = w.rule.cloud;
    if (by_axis)
      group.each(ScoreAxis{}, w.observing, w.model.log_density, nodes, w.machine, w.scores);
    group.whole(ScoreNodes{by_axis}, w.totals, w.observing, nodes, w.scores);
    group.each(JudgeNodes{.only_flat = settings.kind == Update::kAuto}, w.totals, w.observing,
               w.scores, w.outcome);
    group.agree(w.observing.flags());
    group.whole(Reweigh{by_axis ? Reweigh::By::kAxis : Reweigh::By::kPoint}, w.totals, w.observing,
                w.scores, nodes);
    group.each(PlaceFrameOnNodes{w.settings.frame, settings.reuse_nodes, true}, w.observing,
               w.totals, w.scores, nodes, w.row, w.law, w.rule.is_current, w.posterior_frame,
               w.outcome);
  }
};

/// A Gaussian is left to the grid, and the others get a rule for their kernel mixture.
struct PlaceRuleUnlessGaussian {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(DropGaussians{}, w.density, w.observing);
    PlaceMixtureRule{}(group, w, w.observing);
  }
};

struct ChooseKernelOfOneState {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(TestGaussian{w.quadrature.gaussian_tolerance}, w.tables, w.law, w.density);
    group.agree(w.density.is_gaussian);
    group.each(TestWeakness{}, w.observing, w.model.log_density, w.law, w.machine, w.density);
    group.each(TridiagonalWidth{}, w.observing, w.quadrature, w.tables, w.law, w.draft, w.guesses,
               w.density);
  }
};

/// On the rule of series.hpp.
struct ConditionSeries {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    auto& nodes = w.series.nodes;
    group.each(DropGaussians{}, w.density, w.observing);
    group.each(ExtendMoments{}, w.observing, w.quadrature, w.tables, w.law, w.draft,
               w.series.moments, w.outcome);
    group.each(PlaceSeriesRule{}, w.observing, w.tables, w.law, w.series);
    group.each(ScoreAxis{}, w.observing, w.model.log_density, nodes, w.machine, w.scores);
    group.each(WeighSeriesRule{}, w.tables, w.series, w.scores, w.observing);
    group.agree(w.observing.flags());
    group.whole(Reweigh{Reweigh::By::kNothing}, w.totals, w.observing, w.scores, nodes);
    group.each(PlaceFrameOnNodes{w.settings.frame, false, false}, w.observing, w.totals, w.scores,
               nodes, w.row, w.law, w.rule.is_current, w.posterior_frame, w.outcome);
  }
};

/// From a line that fits the posterior to all of line.hpp's rule but its weights,
struct PlaceRuleOnLine {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.on_one_axis().whole(Reweigh{Reweigh::By::kLogarithms}, w.line_totals, w.observing,
                              w.scores, w.line.grid.cloud);
    group.each(ShareAmongCentres{}, w.observing, w.tables, w.line_totals, w.density, w.line.grid,
               w.share_scratch, w.shares);
    PlaceMixtureRule{.first_end = 1}(group, w, w.observing);
    group.each(ReweightedEnd{}, w.observing, w.matrices, w.shares, w.ends);
  }
};

/// and on that rule.
struct ConditionLine {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    auto& nodes = w.rule.cloud;
    group.each(FollowLine{}, w.observing, w.line_totals, w.line.grid, nodes);
    group.whole(Reweigh{Reweigh::By::kNothing}, w.totals, w.observing, w.scores, nodes);
    group.each(JudgeLine{}, w.totals, w.law, w.observing);
    group.agree(w.observing.flags());
    group.each(PlaceFrameOnLine{w.settings.frame}, w.observing, w.line_totals, w.totals, w.scores,
               w.density, w.line.grid, w.line.survey, nodes, w.row, w.law, w.posterior_frame,
               w.outcome);
  }
};

/// On a grid that has been reweighted.
struct ConditionGrid {
  MOMENTA_HD void operator()(const auto& group, auto& w, const auto& search) const {
    group.each(PlaceFrameOnGrid{w.settings.frame}, w.observing, w.totals, w.scores, w.density,
               search.grid, search.survey, w.row, w.law, w.rule.is_current, w.posterior_frame,
               w.outcome);
  }
};

/// Keeps the moments, and chooses the runs that have yet to use their observation.
struct KeepPosterior {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(KeepMoments{}, w.observing, w.totals, w.law, w.outcome);
    group.each(ChooseObserving{}, w.row, w.observing);
  }
};

struct EndRow {
  std::size_t index;

  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    if (w.batch.laws != nullptr)
      group.each(StoreLaw{index, w.batch.laws}, w.batch, w.outcome, w.law);
    group.each(StoreRow{index}, w.outcome, w.row, w.law, w.log_likelihood, w.batch);
  }
};

}  // namespace momenta::detail
