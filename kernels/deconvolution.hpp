// What both quadratures share: the order and the kernel that a rule starts from, and its frame.
//
// The kernel update wants the rule of z with N(0, s I) taken out, for s nearly as large as leaves
// the moments positive definite. Hermite moments stay as they are under that, if the polynomials'
// variance goes from 1 to 1 - s. The search for s halves an interval of log(s / (1 - s)).
#pragma once

#include <cmath>

#include "kernels/sweep.hpp"

namespace momenta::detail {

template <class Value>
MOMENTA_INLINE Value variance_at_odds(Value odds) {
  return odds / (1.0 + odds);
}

/// The kernel to use. Near the limit some centres run far out, where repeated weak observations
/// make them wander chaotically and spoil the likelihood's gradient. So a narrow kernel keeps
/// further from its limit, unless a sharp observation needs all the width it can get. One node
/// stands for a Gaussian, which is all kernel.
template <class Real, class Run>
MOMENTA_INLINE ValueOf<Real> settled_variance(const Workspace<Real>& w, Run run) {
  using Value = ValueOf<Real>;
  constexpr double kWidest = 0.9;
  const Value limit = variance_at_odds(w.sound_odds(run));
  const Value share = where(w.is_weak(run) > 0.0, min(Value(kWidest), 0.45 + 0.6 * limit), kWidest);
  return where(w.order(run) > 1.0, share * limit, 1.0);
}

/// A law whose Hermite moments are all rounding is taken as the Gaussian that it is. Its tails are
/// then exact, however far out an observation lands.
struct TestGaussian {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    ValueOf<Real> largest = 0.0;
    for (int k = 1; k < w.shape.moments; ++k) {
      largest = max(largest, square(magnitude(w.moments[run][k])) * w.tables.factorials[k]);
    }
    w.is_gaussian(run) = flag(largest < square(w.settings.gaussian_tolerance));
  }
};

/// With one state: whether the likelihood bends less than the prior, over a deviation either side.
struct TestWeakness {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const Program& program = w.programs.log_density;
    ValueOf<Real> bend = 0.0;
    w.is_weak(run) = 0.0;
    if (!any(w.on(w.chosen, run) && w.is_gaussian(run) == 0.0)) return;
    in_blocks(w, run, 0, 3, [&](const auto& block, int first, int used) {
      for (int j = 0; j < block.kWidth; ++j)
        block.place(j, 1, 0, w.mean(run), w.factor(run) * (first + j - 1.0));
      block.run(program, w.uniform[run]);
      for (int j = 0; j < used; ++j)
        bend += (first + j == 1 ? 2.0 : -1.0) * value(block(program.outputs[0], j));
    });
    w.is_weak(run) = flag(abs(bend) < 1.0);
  }
};

struct BeginRule {
  bool deconvolved;

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    const double order = w.shape.order;
    w.order(run) = deconvolved ? where(w.is_gaussian(run) > 0.0, 1.0, order) : order;
    w.sound_odds(run) = deconvolved ? w.settings.least_odds : 0.0;
    w.kernel_variance(run) = variance_at_odds(w.sound_odds(run));
  }
};

/// Reports an order that had to be lowered, and fails the run if that is not allowed, or if not
/// even its covariance is left. Then anchors the new rule in the law's frame.
template <class Real, class Run>
MOMENTA_INLINE void finish_rule(const Workspace<Real>& w, Run run, bool deconvolved) {
  const int d = w.shape.states;
  const auto building = w.on(w.building, run);
  const ValueOf<Real> order = w.order(run);
  const double full = w.shape.order;
  auto lowered = building && order < full;
  if (deconvolved) lowered = lowered && w.is_gaussian(run) == 0.0;
  set(lowered, w.lowest_order(run), min(w.lowest_order(run), order));
  w.fail(run, lowered && order < (w.settings.repair == Repair::kNone ? full : 2.0),
         Status::kNotPositiveDefinite);
  set(building, w.has_rule(run), deconvolved ? 0.0 : 1.0);
  for (int i = 0; i < d; ++i) {
    set(building, w.rule.origin[run][i], w.mean[run][i]);
    w.rule.count[run][i] = w.settings.kept_nodes;
    for (int j = 0; j <= i; ++j)
      set(building, w.rule.basis[run][i * d + j], w.factor[run][i * d + j]);
  }
}

}  // namespace momenta::detail
