// Algorithm 1 for one state, fused into one kernel.
#pragma once

#include "kernels/quadrature/deconvolution.hpp"
#include "kernels/quadrature/recurrence.hpp"

namespace momenta::detail {

/// For the draft's kernel, and cut to its order, which is lowered if it is not sound.
template <class Real>
struct DraftRecurrence : Recurrence<Real> {
  template <class Run>
  MOMENTA_INLINE DraftRecurrence(Run run, const Selection<Real>& building,
                                 const QuadratureSettings& settings, const Tables& tables,
                                 const Law<Real>& law, Draft<Real>& draft)
      : Recurrence<Real>(law.shape.order, law.moments[run], tables.factorials,
                         1.0 - draft.kernel_variance(run), settings.least_pivot) {
    set(building(run), draft.order(run), min(draft.order(run), this->sound_order));
    const ValueOf<Real> used = where(building(run), draft.order(run), 1.0);
    if (any(used < static_cast<double>(law.shape.order))) this->cut(law.shape.order, used);
  }
};

/// Gives `result` the first `used` nodes, and returns whether they are finite.
template <class Run, class Real>
MOMENTA_OUTLINE MaskOf<Real> place_gauss_nodes(Run run, MaskOf<Real> building,
                                               const Recurrence<Real>& p, ValueOf<Real> used,
                                               SpanOf<ValueOf<Real>, Run> last_roots,
                                               Nodes<Real>& result) {
  using Value = ValueOf<Real>;
  const int order = result.side();
  PerNode<Value> roots{};
  for (int j = 0; j < order; ++j) roots[j] = last_roots[j];
  const auto full = used == static_cast<double>(order);
  const auto lost = building && !refine_roots(run, order, p, full, roots);
  if (any(lost)) find_roots(order, p, used, lost, roots);

  Value total = 0.0;
  weigh_roots(order, p, roots, [&](int j, const Real& node, Real weight) MOMENTA_LAMBDA {
    set(used <= static_cast<double>(j), weight, 0.0);
    set(building, result.coordinate(run, 0, j), node);
    set(building, result.weight[run][j], weight);
    set(building, result.marginal(run, 0, j), value(weight));
    set(building, last_roots[j], roots[j]);
    total += value(weight) + roots[j];
  });
  return is_finite(total);
}

/// The nodes for the draft's order and kernel. The search starts from `last_roots`.
template <class Run, class Real>
MOMENTA_HD void gauss_nodes(Run run, const Selection<Real>& selection,
                            const QuadratureSettings& settings, const Tables& tables,
                            const Law<Real>& law, Draft<Real>& draft,
                            SpanOf<ValueOf<Real>, Run> last_roots, Nodes<Real>& result,
                            Outcome<Real>& outcome) {
  MOMENTA_ASSERT(law.shape.states == 1 && result.side() == law.shape.order);
  const auto building = selection(run);
  const DraftRecurrence<Real> p(run, selection, settings, tables, law, draft);
  const auto finite = place_gauss_nodes(run, building, p, where(building, draft.order(run), 1.0),
                                        last_roots, result);
  draft.report(run, building, settings.repair, outcome);
  outcome.fail(run, building && !finite, Status::kNoConvergence);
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
    for (int n = 0; n < 2 * order; ++n) moments[n] = value(law.moments[run][n]);
    const Span<const Value> values(moments.data(), Extent(2 * order));
    BeginDensity{order, settings.least_odds}(run, density, draft);
    search_width(run, building, settings, guesses, draft, [&](Value odds, auto /*open*/) {
      return Recurrence<Value>(order, values, tables.factorials, 1.0 / (1.0 + odds),
                               settings.least_pivot)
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
    const DraftRecurrence<Real> p(run, building, settings, tables, law, draft);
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
