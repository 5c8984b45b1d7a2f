// One step of a prediction: from the nodes of one law to the frame and the moments of the next.
#pragma once

#include "kernels/law/frame.hpp"
#include "kernels/linear/flow.hpp"
#include "kernels/predict/substep.hpp"
#include "kernels/quadrature/rule.hpp"
#include "kernels/runs/row.hpp"
#include "kernels/runs/underflow.hpp"

namespace momenta::detail {

/// The programs that total a law's spread, and then its moments, over the nodes of the law before.
struct Advance {
  Program spread;
  Program moments;
  Program linear;            ///< As prepare_linear_step() takes it.
  bool from_origin = false;  ///< Whether they give the state less the rule's origin.
};

/// Gives each run a rule of one node, from which the initial law is reached as any prediction is.
/// The rule comes cleared.
struct BeginInitialLaw {
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Advance& programs, const Row<Real>& row,
                             Selection<Real>& moving, Cloud<Real>& nodes,
                             Machine<Real>& machine) const {
    for (int i = 0; i < axes(run, nodes.states()); ++i) nodes.count[run][i] = 1.0;
    nodes.weight[run][0] = 1.0;
    SelectAll{}(run, moving);
    machine.time(run) = row.time(run);
    machine.prepare(run, programs.spread.per_step);
  }
};

struct BeginStep {
  bool last_allowed;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, const StepSettings& steps,
                             const Advance& programs, const Cell<ValueOf<Real>>& chosen_step,
                             const Law<Real>& law, const Cloud<Real>& nodes, Row<Real>& row,
                             Machine<Real>& machine, Outcome<Real>& outcome) const {
    const auto moving = selection(run);
    if (!any(moving)) return;
    const auto uniform = machine.uniform[run];
    const UniformSlots& slots = machine.layout.slots;
    const ValueOf<Real> step = where(moving, chosen_step(run), 0.0);
    uniform[slots.interval] = step;
    uniform[slots.time] = reading_time(steps, row.time(run) - row.remaining(run), step);
    for (int i = 0; i < axes(run, law.shape.states); ++i) {
      uniform[slots.origin + i] = nodes.origin[run][i];
      uniform[slots.variance + i] = law.covariance(run, i, i);
    }
    row.remaining(run) -= step;
    if (last_allowed) outcome.fail(run, moving && row.remaining(run) > 0.0, Status::kDiverged);
    outcome.fail(run, moving && prepare_linear_step(run, programs.linear, machine),
                 Status::kDiverged);
    machine.prepare(run, programs.spread.per_step);
  }
};

/// From the sums of Conditional::spread() to the predicted frame. `whitening` is a view of the
/// machine's slots, and comes with the point about which those sums were taken as its centre.
struct PlacePredictedFrame {
  FrameSettings frame;

  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const Selection<Real>& selection, const Advance& programs,
                             const Totals<Real>& totals, Law<Real>& law, QuadratureRule<Real>& rule,
                             Whitening<Real>& whitening, Machine<Real>& machine,
                             Outcome<Real>& outcome) const {
    constexpr double kResolution = 4e-15;  // A smaller spread is a few of the mean's last bits.
    constexpr double kHarmless = 1e-3;     // A variance may turn negative just outside the law.
    const auto moving = selection(run);
    if (!any(moving)) return;
    const int d = axes(run, law.shape.states);
    Spread<Real> spread(d, totals[run]);
    SmallVector<Real> centre;
    ValueOf<Real> size = 0.0;
    for (int i = 0; i < d; ++i) {
      centre[i] = whitening.centre[run][i] + spread.mean[i];
      spread.mean[i] = programs.from_origin ? rule.cloud.origin[run][i] + centre[i] : centre[i];
      const ValueOf<Real> last_bits = square(kResolution * value(spread.mean[i]));
      const ValueOf<Real> variance = value(spread.covariance[i][i]);
      spread.noise[i] += last_bits;
      ValueOf<Real> decay = law.decay[run][i];
      const auto underflows =
          note_decay(value(law.covariance(run, i, i)),
                     where(variance > spread.rounding[i] + last_bits, variance, 0.0),
                     kLeastFramedVariance, decay);
      set(moving, law.decay[run][i], decay);
      outcome.fail(run, moving && underflows, Status::kUnderflow);
      size += square(value(spread.mean[i])) + abs(value(spread.covariance[i][i]));
    }
    outcome.fail(run, moving && size > kExploded * kExploded, Status::kDiverged);
    outcome.fail(run, moving && !is_finite(size), Status::kDynamicsNotFinite);
    // A further sum is the weight of the nodes whose covariance is none.
    if (const int flaws = Spread<Real>::sums(d); programs.spread.totals > flaws)
      outcome.fail(run, moving && value(totals[run][flaws]) > kHarmless,
                   Status::kInvalidCovariance);
    const Factor<Real> factor(d, spread, frame.kind);
    keep_frame(run, selection(run), spread, factor, frame.repair, law, outcome);
    whitening.assign(run, centre, factor);
    set(moving, rule.is_current(run), 0.0);
    machine.prepare(run, programs.moments.per_step);
  }
};

}  // namespace momenta::detail
