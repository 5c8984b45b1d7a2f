// Algorithm 1: from a law to a rule, or to a density.
#pragma once

#include <algorithm>

#include "kernels/quadrature/mixture_rule.hpp"
#include "kernels/quadrature/thinning.hpp"
#include "kernels/quadrature/tridiagonal.hpp"
#include "kernels/quadrature/weights.hpp"

namespace momenta::detail {

/// Of the chosen runs, those whose rule is out of date.
struct ChooseStale {
  template <class Run, class Real>
  MOMENTA_HD auto operator()(Run run, const Selection<Real>& chosen,
                             const QuadratureRule<Real>& rule, Selection<Real>& stale) const {
    return stale.choose(run, chosen(run) && rule.is_current(run) == 0.0);
  }
};

/// Dual numbers, which no solver takes, always have the tridiagonal kernels.
template <class Real>
class Quadrature {
 public:
  /// With one state, the search for nodes starts from the last ones; the caller keeps those.
  static Table<ValueOf<Real>> lay_out_roots(Arena& arena, const Shape& shape) {
    return arena.table<ValueOf<Real>>(2, shape.states == 1 ? shape.order : 0);
  }

  Quadrature(Arena& arena, const Shape& shape, const Tables& tables,
             const QuadratureSettings& settings, const Outcome<Real>& outcome,
             Table<ValueOf<Real>> last_roots)
      : tables_(tables),
        settings_(settings),
        outcome_(outcome),
        last_roots_(last_roots),
        stale_(arena, outcome),
        draft_(arena),
        gathered_(arena, shape),
        matrices_(arena, shape.states, settings.tridiagonal ? 0 : shape.basis),
        overlaps_(arena.table<Real>((shape.states - 1) * shape.basis, shape.basis)),
        unthinned_(arena, shape, settings.thinned ? shape.basis : 0) {
    const int d = shape.states;
    const int kept = settings.thinned ? settings.kept_nodes : 0;
    lagrange_ = arena.table<Real>(d * (kept + 1), shape.basis);
    ends_ = arena.table<Real>(2, kept * shape.basis);
    chains_ = arena.table<Real>(arena.slices(), std::max(d, (d - 2) * kept) * shape.basis);
  }

  /// The rule of the law, for those of the chosen runs that do not have it.
  void refresh(auto& queue, const Selection<Real>& chosen, const Law<Real>& law,
               QuadratureRule<Real>& rule) {
    if (queue.any(ChooseStale{}, chosen, rule, stale_)) make_rule(queue, stale_, law, rule);
  }

  void make_rule(auto& queue, const Selection<Real>& chosen, const Law<Real>& law,
                 QuadratureRule<Real>& rule) {
    if (settings_.tridiagonal) {
      return queue.each(TridiagonalRule{}, chosen, settings_, tables_, law, draft_, last_roots_,
                        rule, outcome_);
    }
    if constexpr (!HasDerivatives<Real>) {
      queue.each(BeginRule{law.shape.order}, draft_);
      factor_at_sound_order(queue, chosen, law);
      form_multiplications(queue, chosen);
      if (settings_.thinned) {
        diagonalise(queue, chosen, unthinned_);
        queue.items(law.shape.states, PickNodes{}, chosen, unthinned_, lagrange_, rule.nodes);
        queue.sliced(ThinWeights{}, chosen, matrices_, overlaps_, lagrange_, chains_, rule.nodes);
      } else {
        diagonalise(queue, chosen, rule.nodes);
        queue.sliced(MultiplyWeights{}, chosen, matrices_, overlaps_, rule.nodes);
      }
      queue.each(AnchorRule{}, chosen, law, rule);
    }
  }

  // A density is made in three steps: test_gaussian(), choose_kernel(), and then make_centres() for
  // the runs that need it whole, or make_mixture_rule() for those that only integrate over it.

  void test_gaussian(auto& queue, const Law<Real>& law, KernelDensity<Real>& density) {
    queue.each(TestGaussian{settings_.gaussian_tolerance}, tables_, law, density);
    queue.agree(density.is_gaussian);
  }

  void choose_kernel(auto& queue, const Selection<Real>& chosen, const Law<Real>& law,
                     KernelDensity<Real>& density) {
    if (settings_.tridiagonal) return;  // Its one kernel does this too.
    if constexpr (!HasDerivatives<Real>) {
      queue.each(BeginDensity{law.shape.order, settings_.least_odds}, density, draft_);
      factor_at_sound_order(queue, chosen, law);
      const bool several = queue.any(HasSeveralNodes{}, chosen, draft_);
      for (int trial = 0; several && trial < settings_.width_trials; ++trial) {
        const double step = settings_.odds_steps[trial];
        queue.each(TryWidth{step}, draft_);
        factor_gram(queue, chosen, law);
        queue.each(JudgeWidth{step, settings_.least_pivot}, tables_, gathered_, matrices_, draft_);
        queue.agree(draft_.sound_odds);
      }
      queue.each(SettleWidth{}, draft_, density);
      if (several) factor_at_sound_order(queue, chosen, law);
      form_multiplications(queue, chosen);
    }
  }

  void make_centres(auto& queue, const Selection<Real>& chosen, const Law<Real>& law,
                    KernelDensity<Real>& density) {
    if (settings_.tridiagonal) {
      return queue.each(TridiagonalDensity{}, chosen, settings_, tables_, law, draft_, last_roots_,
                        density, outcome_);
    }
    if constexpr (!HasDerivatives<Real>) {
      diagonalise(queue, chosen, density.centres);
      queue.sliced(MultiplyWeights{}, chosen, matrices_, overlaps_, density.centres);
    }
  }

  /// It needs several states, and a thinned rule.
  void make_mixture_rule(auto& queue, const Selection<Real>& chosen, const Law<Real>& law,
                         QuadratureRule<Real>& rule) {
    queue.each(PlaceHermiteNodes{settings_.repair}, chosen, tables_, law, draft_, rule, outcome_);
    queue.items(2, MixtureEnds{settings_.kept_nodes}, chosen, tables_, draft_, matrices_, ends_);
    queue.sliced(MixtureWeights{}, chosen, tables_, draft_, matrices_, ends_, chains_, rule.nodes);
  }

  /// The order and the kernel of what was made last.
  const Draft<Real>& draft() const { return draft_; }
  Matrices<Real>& matrices() { return matrices_; }

 private:
  void factor_gram(auto& queue, const Selection<Real>& chosen, const Law<Real>& law) {
    queue.each(RescaleMoments{}, chosen, tables_, law, draft_, gathered_);
    queue.items(matrices_.size, GatherMatrices{.hankel = false}, chosen, tables_, gathered_,
                matrices_);
    queue.executor.cholesky(matrices_);
  }

  void factor_at_sound_order(auto& queue, const Selection<Real>& chosen, const Law<Real>& law) {
    do {
      factor_gram(queue, chosen, law);
      queue.each(LowerOrder{settings_.least_pivot}, chosen, tables_, gathered_, matrices_, draft_);
      queue.agree(draft_.order);
    } while (queue.any(WasLowered{}, chosen, gathered_, draft_));
  }

  /// The matrices of multiplication by each state, in the law's orthonormal polynomials.
  void form_multiplications(auto& queue, const Selection<Real>& chosen) {
    queue.items(matrices_.states() * matrices_.size, GatherMatrices{.hankel = true}, chosen,
                tables_, gathered_, matrices_);
    queue.executor.congruence(matrices_);
  }

  /// Gives the nodes their coordinates and marginal weights, and leaves the overlaps.
  void diagonalise(auto& queue, const Selection<Real>& chosen, Nodes<Real>& nodes) {
    queue.executor.eigendecompose(matrices_, outcome_);
    queue.each(PlaceNodes{settings_.repair}, chosen, draft_, matrices_, nodes, outcome_);
    queue.items(overlaps_.rows, OverlapEigenvectors{}, chosen, matrices_, overlaps_);
  }

  Tables tables_;
  QuadratureSettings settings_;
  Outcome<Real> outcome_;
  Table<ValueOf<Real>> last_roots_;
  Selection<Real> stale_;
  Draft<Real> draft_;
  Gathered<Real> gathered_;
  Matrices<Real> matrices_;
  Table<Real> overlaps_;
  Nodes<Real> unthinned_;
  Table<Real> lagrange_, ends_, chains_;
};

}  // namespace momenta::detail
