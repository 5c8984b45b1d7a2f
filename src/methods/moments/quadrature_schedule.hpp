// Algorithm 1, the moment quadrature, as stages over a batch of laws. Either executor runs this.
#pragma once

#include "kernels/moments/quadrature_stages.hpp"
#include "kernels/moments/rule_batch.hpp"
#include "kernels/runs/executor.hpp"

namespace momenta::detail {

void mixture_weights(auto& executor, auto& w, const auto& runs) {
  executor.map_slices(runs, w.rule.nodes.weight.size, MixtureWeights{}, runs, w.tables, w.draft,
                      w.matrices, w.ends, w.chains, w.rule.nodes);
}

/// Gauss-Hermite nodes need no eigenvectors, and suit most laws. Returns whether they suit all.
bool try_hermite_nodes(auto& executor, auto& w) {
  executor.map(w.stale, PlaceMixtureRule{}, w, w.stale);
  mixture_weights(executor, w, w.stale);
  executor.map(w.stale, JudgeMixtureRule{}, w);
  executor.compact(w.stale);
  return !executor.any(w.stale);
}

/// The paper's rule has all S^d nodes. Thinning keeps (2N)^d of them, with the same moments.
void weigh_nodes(auto& executor, auto& w) {
  if (!w.quadrature.thinned)
    return product_weights(executor, w.stale, w.matrices, w.overlaps, w.rule.nodes);
  executor.map_slices(w.stale, w.rule.nodes.weight.size, ThinWeights{}, w.stale, w.matrices,
                      w.overlaps, w.lagrange, w.chains, w.rule.nodes);
}

/// Algorithm 1.
void quadrature_by_matrices(auto& executor, auto& w) {
  const Axes all{0, w.law.shape.states};
  executor.map(w.stale, GatherForRule{}, w);  // G and each H_i
  executor.factor(w.stale, w.matrices);       // G = L Lᵀ                potrfBatched
  executor.map(w.stale, KeepSoundOrder{}, w, w.stale);
  executor.solve(w.stale, w.matrices);  // K_i = L⁻¹ H_i L⁻ᵀ       trsmBatched
  if (w.quadrature.tries_hermite_nodes && try_hermite_nodes(executor, w)) return;
  executor.eigen(w.stale, w.matrices, all);  // K_i u = λ u             syevjBatched
  executor.map(w.stale, PlaceRule{}, w);     // λ_n = (λ_n1, ..., λ_nd)
  weigh_nodes(executor, w);                  // w_n                     thrust::transform
}

/// Gives the stale runs a rule. With one axis K is tridiagonal, and Algorithm 1 is one kernel,
/// which alone takes dual numbers.
MOMENTA_SCHEDULE void quadrature(auto& executor, auto& w) {
  if (!executor.any(w.stale)) return;
  if constexpr (kHasOneAxis<decltype(executor)>) {
    executor.map(w.stale, Only<TridiagonalRule>{}, w.stale, w.quadrature, w.tables, w.law, w.draft,
                 w.guesses, w.rule, w.outcome);
  } else {
    quadrature_by_matrices(executor, w);
  }
}

/// The first half of Algorithm 1, for each law with its kernel taken out.
void deconvolve(auto& executor, auto& w, const auto& runs) {
  executor.map(runs, GatherForDensity{}, w, runs);
  executor.factor(runs, w.matrices);
  executor.map(runs, KeepSoundOrder{}, w, runs);
  executor.solve(runs, w.matrices);
}

/// The second half, whose nodes are the centres of a kernel mixture. The axes before `placed` have
/// theirs already.
MOMENTA_SCHEDULE void make_centres(auto& executor, auto& w, const auto& runs, int placed = 0) {
  if constexpr (kHasOneAxis<decltype(executor)>) {
    executor.map(runs, Only<TridiagonalCentres>{}, runs, w.quadrature, w.tables, w.law, w.draft,
                 w.guesses, w.density, w.outcome);
  } else {
    const Axes rest{placed, w.law.shape.states};
    executor.eigen(runs, w.matrices, rest);
    executor.map(runs, PlaceCentres{rest}, w, runs);
    product_weights(executor, runs, w.matrices, w.overlaps, w.density.centres);
  }
}

/// Algorithm 1 by itself, on a RuleWorkspace.
MOMENTA_SCHEDULE void make_rules(auto& executor, auto& w) {
  executor.map(Only<LoadMoments>{}, w.batch, w.law, w.guesses, w.rule.is_current, w.stale,
               w.outcome);
  executor.compact(w.stale);
  if (!w.batch.deconvolved) {
    quadrature(executor, w);
  } else if constexpr (kHasOneAxis<decltype(executor)>) {
    executor.map(Only{TestGaussian{w.quadrature.gaussian_tolerance}}, w.tables, w.law, w.density);
    executor.map(Only<TridiagonalWidth>{}, w.stale, w.quadrature, w.tables, w.law, w.draft,
                 w.guesses, w.density);
    make_centres(executor, w, w.stale);
  } else {
    deconvolve(executor, w, w.stale);
    make_centres(executor, w, w.stale);
  }
  executor.map(Only{StoreNodes{RuleBatch::rule_size(w.law.shape)}}, w.outcome, w.draft,
               w.batch.deconvolved ? w.density.centres : w.rule.nodes, w.batch);
}

}  // namespace momenta::detail
