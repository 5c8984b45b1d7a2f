// The stages of Algorithm 1, for a rule and for a density. `w` is a QuadratureWork.
#pragma once

#include "kernels/moments/workspace.hpp"
#include "kernels/quadrature/mixture_rule.hpp"
#include "kernels/quadrature/product_weights.hpp"
#include "kernels/quadrature/thinning.hpp"
#include "kernels/quadrature/tridiagonal.hpp"

namespace momenta::detail {

struct GatherForRule {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(BeginRule{w.law.shape.order}, w.draft);
    group.each(GatherMatrices{}, w.stale, w.tables, w.law, w.draft, w.gathered, w.matrices);
  }
};

/// Chooses the kernel N(0, s I), and gathers the matrices of the law with that taken out.
struct GatherForDensity {
  MOMENTA_HD void operator()(const auto& group, auto& w, const auto& runs) const {
    group.each(TestGaussian{w.quadrature.gaussian_tolerance}, w.tables, w.law, w.density);
    group.agree(w.density.is_gaussian);
    group.each(ChooseWidth{}, runs, w.quadrature, w.tables, w.law, w.density, w.gathered, w.trial,
               w.guesses, w.draft);
    group.agree(w.draft.order);
    group.agree(w.draft.sound_odds);
    group.each(SettleWidth{}, w.draft, w.density);
    group.each(GatherMatrices{}, runs, w.tables, w.law, w.draft, w.gathered, w.matrices);
  }
};

/// Cuts the matrices down to the highest order at which G is positive definite.
struct KeepSoundOrder {
  MOMENTA_HD void operator()(const auto& group, auto& w, const auto& runs) const {
    group.each(CheckPivots{w.quadrature.least_pivot}, runs, w.tables, w.gathered, w.matrices,
               w.draft);
    group.agree(w.draft.order);
    group.each(PadMatrices{}, w.tables, w.gathered, w.draft, w.matrices);
  }
};

/// From the eigenpairs to all of a rule but its weights.
struct PlaceRule {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    const int d = w.law.shape.states;
    const bool thinned = w.quadrature.thinned;
    group.each(PlaceNodes{w.quadrature.repair, {0, d}}, w.stale, w.draft, w.matrices,
               thinned ? w.unthinned : w.rule.nodes, w.outcome);
    group.each(OverlapEigenvectors{}, w.stale, w.matrices, w.overlaps);
    for (int axis = 0; axis < d && thinned; ++axis)
      group.each(PickNodes{axis}, w.stale, w.unthinned, w.lagrange, w.rule.nodes);
    group.each(AnchorRule{}, w.stale, w.law, w.rule);
  }
};

/// The same for some axes of a density's centres.
struct PlaceCentres {
  Axes placed;

  MOMENTA_HD void operator()(const auto& group, auto& w, const auto& runs) const {
    group.each(PlaceNodes{w.quadrature.repair, placed}, runs, w.draft, w.matrices,
               w.density.centres, w.outcome);
    if (placed.end == w.law.shape.states)
      group.each(OverlapEigenvectors{}, runs, w.matrices, w.overlaps);
  }
};

/// All of mixture_rule.hpp's rule but its weights.
struct PlaceMixtureRule {
  int first_end = 0;  ///< 1 if ReweightedEnd gives the first.

  MOMENTA_HD void operator()(const auto& group, auto& w, const auto& runs) const {
    group.each(PlaceHermiteNodes{w.quadrature.repair}, runs, w.tables, w.law, w.draft, w.rule,
               w.outcome);
    for (int end = first_end; end < 2; ++end)
      group.each(MixtureEnd{w.quadrature.kept_nodes, end}, runs, w.tables, w.draft, w.matrices,
                 w.ends);
  }
};

/// Leaves as stale the runs that such a rule does not serve.
struct JudgeMixtureRule {
  MOMENTA_HD void operator()(const auto& group, auto& w) const {
    group.each(JudgeHermiteRule{}, w.stale, w.rule);
    group.agree(w.rule.is_current);
    group.each(DropServed{}, w.rule, w.stale);
  }
};

}  // namespace momenta::detail
