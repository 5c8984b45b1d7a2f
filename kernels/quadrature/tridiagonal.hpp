// Algorithm 1 for one state, fused into one kernel.
#pragma once

#include "kernels/quadrature/deconvolution.hpp"
#include "kernels/quadrature/recurrence.hpp"

namespace momenta::detail {

/// For the draft's kernel, and cut to its order, which is lowered if it is not sound.
template <class Run, class Real>
MOMENTA_INLINE Recurrence<Real> recurrence_of(Run run, const Selection<Real>& building,
                                              const QuadratureSettings& settings,
                                              const Tables& tables, const Law<Real>& law,
                                              Draft<Real>& draft) {
  const int order = law.shape.order;
  PerMoment<Real> moments;
  for (int n = 0; n < 2 * order; ++n) moments[n] = law.moments[run][n] * tables.factorials[n];
  Recurrence<Real> p(order, moments, 1.0 - draft.kernel_variance(run), settings.least_pivot);
  set(building(run), draft.order(run), min(draft.order(run), p.sound_order));
  const ValueOf<Real> used = where(building(run), draft.order(run), 1.0);
  if (any(used < static_cast<double>(order))) p.cut(order, used);
  return p;
}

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
  const Recurrence<Real> p = recurrence_of(run, selection, settings, tables, law, draft);
  const Value used = where(building, draft.order(run), 1.0);
  const auto full = used == static_cast<double>(order);

  PerNode<Value> nodes{};
  for (int j = 0; j < order; ++j) nodes[j] = last_roots[j];
  const auto lost = building && !refine_roots(run, order, p, full, nodes);
  if (any(lost)) {
    PerNode<Value> roots;
    find_roots(order, p, used, roots);
    for (int j = 0; j < order; ++j) set(lost, nodes[j], roots[j]);
  }

  PerNode<Real> places;
  PerNode<Real> weights;
  weigh_roots(order, p, nodes, places, weights);
  Value total = 0.0;
  for (int j = 0; j < order; ++j) {
    const auto spare = used <= static_cast<double>(j);
    const Real weight = where(spare, Real(0.0), weights[j]);
    set(building, result.coordinate(run, 0, j), places[j]);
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
                             const Law<Real>& law, Draft<Real>& draft, Guesses<Real>& guesses,
                             QuadratureRule<Real>& rule, Outcome<Real>& outcome) const {
    if (!any(building(run))) return;
    BeginRule{law.shape.order}(run, draft);
    gauss_nodes(run, building, settings, tables, law, draft, guesses.roots.row(run, 0), rule.nodes,
                outcome);
    rule.anchor(run, building(run), law);
  }
};

struct TridiagonalWidth {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building,
                             const QuadratureSettings& settings, const Tables& tables,
                             const Law<Real>& law, Draft<Real>& draft, Guesses<Real>& guesses,
                             KernelDensity<Real>& density) const {
    using Value = ValueOf<Real>;
    const int order = law.shape.order;
    PerMoment<Value> moments;
    for (int n = 0; n < 2 * order; ++n)
      moments[n] = value(law.moments[run][n]) * tables.factorials[n];
    BeginDensity{order, settings.least_odds}(run, density, draft);
    search_width(run, building, settings, guesses, draft, [&](Value odds, auto /*open*/) {
      return Recurrence<Value>(order, moments, 1.0 / (1.0 + odds), settings.least_pivot)
          .sound_order;
    });
    SettleWidth{}(run, draft, density);
  }
};

struct TridiagonalCentres {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building,
                             const QuadratureSettings& settings, const Tables& tables,
                             const Law<Real>& law, Draft<Real>& draft, Guesses<Real>& guesses,
                             KernelDensity<Real>& density, Outcome<Real>& outcome) const {
    if (!any(building(run))) return;
    gauss_nodes(run, building, settings, tables, law, draft, guesses.roots.row(run, 1),
                density.centres, outcome);
  }
};

/// The kernel mixture's Hermite moments E[He_n], as many as `series` holds. Each is He_n of
/// variance 1 - s over the centres, and so its first coefficient in their orthogonal polynomials.
struct ExtendMoments {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building,
                             const QuadratureSettings& settings, const Tables& tables,
                             const Law<Real>& law, Draft<Real>& draft, Field<Real>& series,
                             Outcome<Real>& outcome) const {
    if (!any(building(run))) return;
    const Recurrence<Real> p = recurrence_of(run, building, settings, tables, law, draft);
    draft.report(run, building(run), settings.repair, outcome);
    extend(law.shape.order, p, 1.0 - draft.kernel_variance(run), series.size, series[run]);
  }

  template <class Real, class Series>
  MOMENTA_OUTLINE static void extend(int order, const Recurrence<Real>& p, ValueOf<Real> variance,
                                     int count, Series series) {
    with_order<Real>(order, [&]<class Order>(Order size) MOMENTA_LAMBDA {
      PerNode<Real> even;
      PerNode<Real> odd;
      const auto step = [&](int n, const PerNode<Real>& own, PerNode<Real>& other) MOMENTA_LAMBDA {
        const ValueOf<Real> lowering = variance * static_cast<double>(n);
        series[n] = own[0];
        count_up<Order>(0, size, [&](int k) MOMENTA_LAMBDA {
          Real next = k > 0 ? own[k - 1] - lowering * other[k] : -lowering * other[k];
          if (k + 1 < size) next += p.beta[k + 1] * own[k + 1];
          other[k] = next + p.alpha[k] * own[k];
        });
      };
      count_up<Order>(0, size, [&](int k) MOMENTA_LAMBDA {
        even[k] = k == 0 ? 1.0 : 0.0;
        odd[k] = 0.0;
      });
      for (int n = 0; n < count; n += 2) {
        step(n, even, odd);
        step(n + 1, odd, even);
      }
    });
  }
};

}  // namespace momenta::detail
