// The flow of dX = (A(t) X + b(t)) dt + noise of covariance Γ(t) dt, over an interval.
//
// A substep takes the exact flow of the rates at its middle. That rule is symmetric, so its error
// is a series in h², and Richardson's extrapolation over 1, 2, 3 and 4 parts has order 8. Substeps
// go backwards from the interval's end, so that each one's error is judged by what is left of it
// there: a stiff state needs short ones only near the end.
#pragma once

#include "kernels/kalman/model.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

template <class Real, class Run>
class Integration {
  using Value = ValueOf<Real>;
  using Mask = MaskOf<Real>;
  using OwnFlow = Flow<SpanOf<Real, Run>>;

 public:
  static constexpr int kFlows = 9;  ///< Its six members, and their scratch.

  /// `flows` is the first of kFlows, and becomes the result.
  MOMENTA_INLINE Integration(Run run, const LinearModel& model, Machine<Real>& machine,
                             OwnFlow flows)
      : run_(run),
        model_(model),
        machine_(machine),
        total_(flows),
        step_(flows.after(1)),
        error_(flows.after(2)),
        parts_(flows.after(3)),
        part_(flows.after(4)),
        joined_(flows.after(7)) {}

  /// Returns the runs that would take too many substeps.
  MOMENTA_OUTLINE Mask operator()(Mask mask, Value end, Value gap) {
    constexpr double kMayDouble = 1.0 / 256;  // Of the tolerance: the estimate grows as h⁷.
    constexpr double kJumpShare = 1e-4;       // Of the tolerance: how closely a jump is located.
    const IntegrationSettings& settings = model_.integration;
    // Even the last digits of the time go by the level, or two would agree about a pole.
    const Value least = max(kJumpShare * settings.tolerance * gap,
                            16 * settings.scales * kEpsilon * (abs(end) + gap));
    make_identity(total_);
    Value left = where(mask, gap, 0.0);
    Value h = gap;
    for (int tries = 0; tries < kMaxSubsteps && any(left > 0.0); ++tries) {
      const Value last = end - (gap - left);
      h = min(min(h, left), Value(settings.longest));
      const Value scales = shorten_to_scales(last, least, h);
      const Value rate = extrapolate(last, h);
      compose(step_, total_, joined_);
      const Value error = relative_error() / settings.tolerance;
      const Mask is_taken =
          !(error > 1.0) || h <= least || is_fine(max(scales, h * max(rate, 1.0 / gap)));
      total_.assign(left > 0.0 && is_taken, joined_);
      set(is_taken, left, where(total_.has_finite_parts(), left - h, 0.0));
      h *= where(is_taken, where(error < kMayDouble || error > 1.0, 2.0, 1.0), 0.5);
    }
    return left > 0.0;
  }

 private:
  MOMENTA_INLINE void make_identity(OwnFlow flow) const {
    for (int k = 0; k < flow.at.size(); ++k) flow.slots[k] = 0.0;
    for (int i = 0; i < flow.at.states; ++i) flow.matrix(i, i) = 1.0;
  }

  MOMENTA_INLINE void place(Value middle, Value interval) {
    machine_.time(run_) = middle;
    machine_.uniform[run_][machine_.layout.slots.interval] = interval;
  }

  /// Halves h until nothing can lie between the samples, and returns the scales that it spans. The
  /// very ends are left out, since a jump there does no harm.
  MOMENTA_INLINE Value shorten_to_scales(Value last, Value least, Value& h) {
    while (true) {
      place(last - 0.5 * h, max(h - least, Value(0.0)));
      const Value scales = value(model_.scales(run_, machine_)[0]);
      const Mask is_long = !(scales <= model_.integration.scales) && h > least;
      if (!any(is_long)) return scales;
      set(is_long, h, 0.5 * h);
    }
  }

  /// Over so small a share of every scale the rule is exact, and the estimate is mere rounding.
  /// That can be all there is of a rate that starts from zero, as 1 - cos t does.
  MOMENTA_INLINE Mask is_fine(Value scales) const {
    return scales <= model_.integration.scales / 32;
  }

  /// Leaves the flow over h before `last` in step_, and its distance from that of order 6 in
  /// error_. Returns the largest |A| that it met.
  MOMENTA_INLINE Value extrapolate(Value last, Value h) {
    // The values at 0 of Lagrange's polynomials in 1 / n², for n from 1 to 4 and from 2 to 4.
    constexpr std::array kOrder8{-1.0 / 360, 16.0 / 45, -729.0 / 280, 1024.0 / 315};
    constexpr std::array kOrder6{0.0, 4.0 / 15, -81.0 / 35, 64.0 / 21};
    Value rate = 0.0;
    for (int k = 0; k < step_.at.size(); ++k) step_.slots[k] = error_.slots[k] = 0.0;
    for (int n = 1; n <= 4; ++n) {
      const Value width = h * (1.0 / n);
      for (int part = 0; part < n; ++part) {
        place(last - (n - part - 0.5) * width, width);
        const OwnFlow rates = model_.transition.flow(run_, machine_);
        rate = max(rate, rates.matrix_norm());
        exponentiate(rates, width, part_);
        if (part > 0) compose(parts_, part_, joined_);
        for (int k = 0; k < step_.at.size(); ++k)
          parts_.slots[k] = (part > 0 ? joined_ : part_).slots[k];
      }
      for (int k = 0; k < step_.at.size(); ++k) {
        step_.slots[k] += kOrder8[n - 1] * parts_.slots[k];
        error_.slots[k] += (kOrder8[n - 1] - kOrder6[n - 1]) * parts_.slots[k];
      }
    }
    // A constant A has the same Φ at every n, which the large weights could only blur.
    for (int i = 0; i < step_.at.states && !model_.motion.matrix_varies; ++i) {
      step_.excess(i) = parts_.excess(i);
      for (int j = 0; j < step_.at.states; ++j) step_.matrix(i, j) = parts_.matrix(i, j);
    }
    return rate;
  }

  /// The largest entry of the error, carried to the interval's end, over its own size there. No
  /// change of units alters it.
  MOMENTA_INLINE Value relative_error() const {
    const int d = total_.at.states;
    const OwnFlow carried = part_;
    multiply_parts(total_, error_, carried);
    Value worst = 0.0;
    const auto weigh = [&](const Value& error, const Value& size) {
      worst = max(worst, abs(error) / (size + std::numeric_limits<double>::min() / kEpsilon));
    };
    for (int i = 0; i < d; ++i) {
      const Value variance = abs(value(joined_.covariance(i, i)));
      Value variance_error = 0.0;
      for (int j = 0; j < d; ++j) {
        variance_error += value(carried.covariance(i, j)) * value(total_.matrix(i, j));
        if (!model_.motion.matrix_varies) continue;
        Value terms = 0.0;
        for (int k = 0; k < d; ++k)
          terms += abs(value(total_.matrix(i, k)) * value(step_.matrix(k, j)));
        weigh(value(carried.matrix(i, j)), terms);
      }
      weigh(variance_error, variance);
      weigh(value(carried.vector(i)),
            abs(value(total_.vector(i))) + abs(value(joined_.vector(i))) + sqrt(variance));
    }
    return worst;
  }

  Run run_;
  const LinearModel& model_;
  Machine<Real>& machine_;
  OwnFlow total_;  ///< From the substep's end to the interval's.
  OwnFlow step_, error_;
  OwnFlow parts_;   ///< Of the substep, so far.
  OwnFlow part_;    ///< With two flows of scratch,
  OwnFlow joined_;  ///< and this with one.
};

}  // namespace momenta::detail
