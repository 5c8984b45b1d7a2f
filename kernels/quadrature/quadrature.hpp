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

/// A queue for one axis has the tridiagonal kernels, which alone take dual numbers.
template <class Real>
class Quadrature {
 public:
  Quadrature(Arena& arena, const Shape& shape, const Tables& tables,
             const QuadratureSettings& settings, const Outcome<Real>& outcome,
             const Guesses<Real>& guesses)
      : tables_(tables),
        settings_(settings),
        outcome_(outcome),
        guesses_(guesses),
        stale_(arena, outcome),
        draft_(arena),
        gathered_(arena, shape),
        matrices_(arena, shape.states, shape.states == 1 ? 0 : shape.basis),
        trial_(arena.field<Real>(triangle(matrices_.size))),
        overlaps_(arena.table<Real>((shape.states - 1) * shape.basis, shape.basis)),
        unthinned_(arena, shape, settings.thinned ? shape.basis : 0) {
    const int d = shape.states;
    const int kept = settings.thinned ? settings.kept_nodes : 0;
    lagrange_ = arena.table<Real>(d * (kept + 1), shape.basis);
    ends_ = arena.table<Real>(2, kept * shape.basis);
    chains_ = arena.table<Real>(arena.slices(), std::max(d, (d - 2) * kept) * shape.basis);
  }

  /// The rule of the law, for those of the chosen runs that do not have it.
  MOMENTA_HD void refresh(auto& queue, const Selection<Real>& chosen, const Law<Real>& law,
                          QuadratureRule<Real>& rule) {
    if (queue.any(ChooseStale{}, chosen, rule, stale_)) make_rule(queue, law, rule);
  }

  // A density is made in three steps: test_gaussian(), choose_kernel(), and then make_centres() for
  // the runs that need it whole, or make_mixture_rule() for those that only integrate over it.

  MOMENTA_HD void test_gaussian(auto& queue, const Law<Real>& law, KernelDensity<Real>& density) {
    queue.each(TestGaussian{settings_.gaussian_tolerance}, tables_, law, density);
    queue.agree(density.is_gaussian);
  }

  template <class Queue>
  MOMENTA_HD void choose_kernel(Queue& queue, const Selection<Real>& chosen, const Law<Real>& law,
                                KernelDensity<Real>& density) {
    if constexpr (Queue::kHasOneAxis) {
      queue.each(TridiagonalWidth{}, chosen, settings_, tables_, law, draft_, guesses_, density);
    } else {
      queue.each(ChooseWidth{}, chosen, settings_, tables_, law, density, gathered_, trial_,
                 guesses_, draft_);
      queue.agree(draft_.order);
      queue.agree(draft_.sound_odds);
      queue.each(SettleWidth{}, draft_, density);
      form_multiplications(queue, chosen, law);
    }
  }

  /// It needs one state.
  MOMENTA_HD void extend_moments(auto& queue, const Selection<Real>& chosen, const Law<Real>& law,
                                 Field<Real>& series) {
    queue.each(ExtendMoments{}, chosen, settings_, tables_, law, draft_, series, outcome_);
  }

  /// The centres along the first axis alone. It needs several states.
  MOMENTA_HD void make_first_centres(auto& queue, const Selection<Real>& chosen,
                                     KernelDensity<Real>& density) {
    place_nodes(queue, chosen, {0, 1}, density.centres);
  }

  /// `placed` is 1 after make_first_centres().
  template <class Queue>
  MOMENTA_HD void make_centres(Queue& queue, const Selection<Real>& chosen, const Law<Real>& law,
                               KernelDensity<Real>& density, int placed = 0) {
    if constexpr (Queue::kHasOneAxis) {
      queue.each(TridiagonalCentres{}, chosen, settings_, tables_, law, draft_, guesses_, density,
                 outcome_);
    } else {
      diagonalise(queue, chosen, placed, density.centres);
      queue.sliced(MultiplyWeights{}, chosen, matrices_, overlaps_, density.centres);
    }
  }

  /// It needs several states, and a thinned rule. `shares` is as for ReweightedEnd, or null.
  MOMENTA_HD void make_mixture_rule(auto& queue, const Selection<Real>& chosen,
                                    const Law<Real>& law, QuadratureRule<Real>& rule,
                                    const Table<Real>* shares = nullptr) {
    const int kept = settings_.kept_nodes;
    const int given = shares != nullptr ? 1 : 0;
    queue.each(PlaceHermiteNodes{settings_.repair}, chosen, tables_, law, draft_, rule, outcome_);
    if (shares != nullptr) queue.items(kept, ReweightedEnd{}, chosen, matrices_, *shares, ends_);
    queue.items(2 - given, MixtureEnds{kept, given}, chosen, tables_, draft_, matrices_, ends_);
    queue.sliced(MixtureWeights{}, chosen, tables_, draft_, matrices_, ends_, chains_, rule.nodes);
  }

  /// The order and the kernel of what was made last.
  MOMENTA_HD const Draft<Real>& draft() const { return draft_; }

 private:
  template <class Queue>
  MOMENTA_HD void make_rule(Queue& queue, const Law<Real>& law, QuadratureRule<Real>& rule) {
    if constexpr (Queue::kHasOneAxis) {
      queue.each(TridiagonalRule{}, stale_, settings_, tables_, law, draft_, guesses_, rule,
                 outcome_);
    } else {
      queue.each(BeginRule{law.shape.order}, draft_);
      form_multiplications(queue, stale_, law);
      if (settings_.tries_hermite_nodes) {
        make_mixture_rule(queue, stale_, law, rule);
        queue.each(JudgeHermiteRule{}, stale_, rule);
        queue.agree(rule.is_current);
        if (!queue.any(ChooseStale{}, stale_, rule, stale_)) return;
      }
      if (settings_.thinned) {
        diagonalise(queue, stale_, 0, unthinned_);
        queue.items(law.shape.states, PickNodes{}, stale_, unthinned_, lagrange_, rule.nodes);
        queue.sliced(ThinWeights{}, stale_, matrices_, overlaps_, lagrange_, chains_, rule.nodes);
      } else {
        diagonalise(queue, stale_, 0, rule.nodes);
        queue.sliced(MultiplyWeights{}, stale_, matrices_, overlaps_, rule.nodes);
      }
      queue.each(AnchorRule{}, stale_, law, rule);
    }
  }

  /// The matrices of multiplication by each state, in the law's orthonormal polynomials of the
  /// highest order that is sound.
  MOMENTA_HD void form_multiplications(auto& queue, const Selection<Real>& chosen,
                                       const Law<Real>& law) {
    do {
      queue.each(RescaleMoments{}, chosen, tables_, law, draft_, gathered_);
      queue.items((1 + matrices_.states()) * matrices_.size, GatherMatrices{}, chosen, tables_,
                  gathered_, matrices_);
      queue.executor.factor(matrices_);
      queue.each(LowerOrder{settings_.least_pivot}, chosen, tables_, gathered_, matrices_, draft_);
      queue.agree(draft_.order);
    } while (queue.any(WasLowered{}, chosen, gathered_, draft_));
  }

  /// Gives the nodes their coordinates and marginal weights.
  MOMENTA_HD void place_nodes(auto& queue, const Selection<Real>& chosen, Axes which,
                              Nodes<Real>& nodes) {
    queue.executor.eigendecompose(matrices_, which);
    queue.each(PlaceNodes{settings_.repair, which}, chosen, draft_, matrices_, nodes, outcome_);
  }

  /// Places the axes that are left, and leaves the overlaps.
  MOMENTA_HD void diagonalise(auto& queue, const Selection<Real>& chosen, int placed,
                              Nodes<Real>& nodes) {
    place_nodes(queue, chosen, {placed, matrices_.states()}, nodes);
    queue.items(overlaps_.rows, OverlapEigenvectors{}, chosen, matrices_, overlaps_);
  }

  Tables tables_;
  QuadratureSettings settings_;
  Outcome<Real> outcome_;
  Guesses<Real> guesses_;
  Selection<Real> stale_;
  Draft<Real> draft_;
  Gathered<Real> gathered_;
  Matrices<Real> matrices_;
  Field<Real> trial_;
  Table<Real> overlaps_;
  Nodes<Real> unthinned_;
  Table<Real> lagrange_, ends_, chains_;
};

}  // namespace momenta::detail
