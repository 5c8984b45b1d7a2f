// What both quadratures share: the order and the kernel that their nodes are built for.
//
// The kernel update wants the rule of z with N(0, s I) taken out, for s nearly as large as leaves
// the moments positive definite. Hermite moments stay as they are under that, if the polynomials'
// variance goes from 1 to 1 - s. The search for s steps along even notches of log(s / (1 - s)). A
// plain rule is the case s = 0.
#pragma once

#include "kernels/quadrature/rule.hpp"
#include "kernels/quadrature/settings.hpp"

namespace momenta::detail {

template <class Value>
MOMENTA_INLINE Value variance_at_odds(Value odds) {
  return odds / (1.0 + odds);
}

/// Where the last quadrature's searches ended, for the next to start from.
template <class Real>
struct Guesses {
  Table<ValueOf<Real>> roots;  ///< With one state: a rule's nodes, and a density's.
  Cell<ValueOf<Real>> notch;

  Guesses(Arena& arena, const Shape& shape)
      : roots(arena.table<ValueOf<Real>>(2, shape.states == 1 ? shape.order : 0)),
        notch(arena.cell<ValueOf<Real>>()) {}
};

/// The choices of a quadrature, while it is being made.
template <class Real>
struct Draft {
  using Value = ValueOf<Real>;
  Cell<Value> wanted_order, order;
  Cell<Value> kernel_variance;  ///< s,
  Cell<Value> sound_odds;       ///< and the largest s / (1 - s) that is known to be sound.

  explicit Draft(Arena& arena) {
    for (Cell<Value>* cell : {&wanted_order, &order, &kernel_variance, &sound_odds})
      *cell = arena.cell<Value>();
  }

  template <class Run>
  MOMENTA_INLINE void begin(Run run, Value wanted, double odds) {
    wanted_order(run) = order(run) = wanted;
    sound_odds(run) = odds;
    kernel_variance(run) = variance_at_odds(odds);
  }

  /// Reports an order that had to be lowered, and fails the run if that is not allowed, or if not
  /// even its covariance is left.
  template <class Run>
  MOMENTA_INLINE void report(Run run, MaskOf<Real> built, Repair repair,
                             Outcome<Real>& outcome) const {
    const auto lowered = built && order(run) < wanted_order(run);
    set(lowered, outcome.lowest_order(run), min(outcome.lowest_order(run), order(run)));
    outcome.fail(run, repair == Repair::kNone ? lowered : lowered && order(run) < 2.0,
                 Status::kNotPositiveDefinite);
  }
};

struct BeginRule {
  int order;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Draft<Real>& draft) const {
    draft.begin(run, order, 0);
  }
};

struct BeginDensity {
  int order;
  double least_odds;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const KernelDensity<Real>& density,
                             Draft<Real>& draft) const {
    draft.begin(run, where(density.is_gaussian(run) > 0.0, 1.0, order), least_odds);
  }
};

/// Lowers the draft's order to what is sound on the lowest notch, and finds the highest notch on
/// which that stays sound. order_at(odds, mask) gives the sound order under the mask. The search
/// strides away from the last notch until it has a bracket, and halves that.
template <class Run, class Real, class OrderAt>
MOMENTA_INLINE void search_width(Run run, const Selection<Real>& building,
                                 const QuadratureSettings& settings, Guesses<Real>& guesses,
                                 Draft<Real>& draft, OrderAt order_at) {
  using Value = ValueOf<Real>;
  const double notches = settings.notches;
  const auto odds_at = [&](Value notch) {
    return settings.least_odds * exp(notch * settings.notch_height);
  };
  const auto searching = building(run) && draft.order(run) > 1.0;
  if (!any(searching)) return;
  Value low = -1.0;
  Value high = notches;
  Value notch = guesses.notch(run);
  double stride = 1;
  for (auto open = searching; any(open); stride *= 3) {
    const Value found = order_at(odds_at(notch), open);
    const auto lowered = open && notch == 0.0 && found < draft.order(run);
    set(lowered, draft.order(run), found);
    set(lowered, high, notches);
    const auto sound = found >= draft.order(run);
    set(open && sound, low, notch);
    set(open && !sound, high, notch);
    open = open && high - low > 1.0 && draft.order(run) > 1.0;
    notch = where(low >= 0.0 && high < notches, floor(0.5 * (low + high)),
                  where(sound, min(low + stride, high - 1.0), max(high - stride, Value(0.0))));
  }
  set(searching, guesses.notch(run), low);
  set(searching, draft.sound_odds(run), odds_at(low));
}

/// Settles on the kernel. Near the limit some centres run far out, where repeated weak observations
/// make them wander chaotically and spoil the likelihood's gradient. So a narrow kernel keeps
/// further from its limit, unless a sharp observation needs all the width it can get. One node
/// stands for a Gaussian, which is all kernel.
struct SettleWidth {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, Draft<Real>& draft, KernelDensity<Real>& density) const {
    using Value = ValueOf<Real>;
    constexpr double kWidest = 0.9;  // Of the limit, at which the centres would merge.
    const Value limit = variance_at_odds(draft.sound_odds(run));
    const Value share =
        where(density.is_weak(run) > 0.0, min(Value(kWidest), 0.45 + 0.6 * limit), kWidest);
    density.variance(run) = draft.kernel_variance(run) =
        where(draft.order(run) > 1.0, share * limit, 1.0);
  }
};

/// A law whose Hermite moments are all rounding is taken as the Gaussian that it is. Its tails are
/// then exact, however far out an observation lands.
struct TestGaussian {
  double tolerance;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Tables& tables, const Law<Real>& law,
                             KernelDensity<Real>& density) const {
    ValueOf<Real> largest = 0.0;
    for (int k = 1; k < law.shape.moments; ++k)
      largest = max(largest, square(magnitude(law.moments[run][k])) * tables.factorials[k]);
    density.is_gaussian(run) = flag(largest < square(tolerance));
    density.is_weak(run) = 0.0;
  }
};

/// Ends a plain quadrature.
struct AnchorRule {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& building, const Law<Real>& law,
                             QuadratureRule<Real>& rule) const {
    rule.anchor(run, building(run), law);
  }
};

}  // namespace momenta::detail
