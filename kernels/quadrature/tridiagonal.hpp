// Algorithm 1 for one state, fused into one kernel.
#pragma once

#include "kernels/quadrature/deconvolution.hpp"
#include "kernels/quadrature/recurrence.hpp"

namespace momenta::detail {

/// The nodes for the draft's order and kernel. The search starts from `last_roots`.
template <class Run, class Real>
MOMENTA_HD void gauss_nodes(Run run, const Selection<Real>& selection,
                            const QuadratureSettings& settings, const Tables& tables,
                            const Law<Real>& law, Draft<Real>& draft,
                            SpanOf<ValueOf<Real>, Run> last_roots, Nodes<Real>& result,
                            Outcome<Real>& outcome) {
  using Value = ValueOf<Real>;
  const auto building = selection(run);
  const int order = law.shape.order;
  MOMENTA_ASSERT(law.shape.states == 1 && result.side() == order);
  const auto moment = [&](int n) { return law.moments[run][n] * tables.factorials[n]; };
  Recurrence<Real> p(order, moment, 1.0 - draft.kernel_variance(run), settings.least_pivot);
  const Value used = where(building, min(draft.order(run), p.sound_order), 1.0);
  draft.order(run) = used;
  const auto full = used == static_cast<double>(order);
  if (any(!full)) p.cut(order, used);

  PerNode<Value> nodes;
  for (int j = 0; j < order; ++j) nodes[j] = last_roots[j];
  const auto lost = building && !refine_roots(order, p, full, nodes);
  if (any(lost)) {
    PerNode<Value> roots;
    find_roots(order, p, used, roots);
    for (int j = 0; j < order; ++j) set(lost, nodes[j], roots[j]);
  }

  Value total = 0.0;
  for (int j = 0; j < order; ++j) {
    const auto spare = used <= static_cast<double>(j);
    const Real node = differentiate_root(order, p, nodes[j]);
    const Real weight = where(spare, Real(0.0), christoffel_weight(order, p, node));
    set(building, result.coordinate(run, 0, j), node);
    set(building, result.weight[run][j], weight);
    set(building, result.marginal(run, 0, j), value(weight));
    set(building, last_roots[j], nodes[j]);
    total += value(weight) + nodes[j];
  }
  draft.report(run, building, settings.repair, outcome);
  outcome.fail(run, building && !is_finite(total), Status::kNoConvergence);
}

struct TridiagonalRule {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building,
                             const QuadratureSettings& settings, const Tables& tables,
                             const Law<Real>& law, Draft<Real>& draft,
                             Table<ValueOf<Real>>& last_roots, QuadratureRule<Real>& rule,
                             Outcome<Real>& outcome) const {
    if (!any(building(run))) return;
    BeginRule{law.shape.order}(run, draft);
    gauss_nodes(run, building, settings, tables, law, draft, last_roots.row(run, 0), rule.nodes,
                outcome);
    rule.anchor(run, building(run), law);
  }
};

struct TridiagonalDensity {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building,
                             const QuadratureSettings& settings, const Tables& tables,
                             const Law<Real>& law, Draft<Real>& draft,
                             Table<ValueOf<Real>>& last_roots, KernelDensity<Real>& density,
                             Outcome<Real>& outcome) const {
    if (!any(building(run))) return;
    BeginDensity{law.shape.order, settings.least_odds}(run, density, draft);
    if (any(HasSeveralNodes{}(run, building, draft)))
      widen_kernel(run, settings, tables, law, draft);
    SettleWidth{}(run, draft, density);
    gauss_nodes(run, building, settings, tables, law, draft, last_roots.row(run, 1),
                density.centres, outcome);
  }

  template <class Run, class Real>
  MOMENTA_HD static void widen_kernel(Run run, const QuadratureSettings& settings,
                                      const Tables& tables, const Law<Real>& law,
                                      Draft<Real>& draft) {
    using Value = ValueOf<Real>;
    const auto moment = [&](int n) { return value(law.moments[run][n]) * tables.factorials[n]; };
    const auto order_at = [&](Value odds) {
      return Recurrence<Value>(law.shape.order, moment, 1.0 / (1.0 + odds), settings.least_pivot)
          .sound_order;
    };
    Value odds = draft.sound_odds(run);
    const Value order = min(draft.order(run), order_at(odds));
    for (int trial = 0; trial < settings.width_trials; ++trial) {
      const Value tried = odds * settings.odds_steps[trial];
      set(order_at(tried) >= order, odds, tried);
    }
    draft.order(run) = order;
    draft.sound_odds(run) = odds;
  }
};

}  // namespace momenta::detail
