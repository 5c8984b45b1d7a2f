// How long a step of a path may be, by bounds on the formulas over all that the step may reach.
//
// The bounds never see the step's own noise. A step that was refused for its noise would bias the
// law, even if the noise were kept: the scheme's omitted terms have mean zero only over all noises.
#pragma once

#include "kernels/scalar/scalar.hpp"

namespace momenta::detail {

/// The outputs of step_bounds().
enum BoundOutput {
  kSquaredRate,   ///< Of the linearised dynamics, where the step starts.
  kWallNearness,  ///< Above 1 if the step may meet a wall. It is in proportion to the step.
  kFirstStrain,   ///< Each of the rest is what the step leaves out, over the state's own move.
};

/// What a tolerance allows.
struct StepAllowance {
  double longest;
  double rate_times_step;  ///< The scheme's error goes with its square.
  double strain;
  double wall_nearness;

  /// A singularity looks the same at every scale, so no step is short enough there. The error of a
  /// step that is this share of the law's own time scale is within the tolerance all the same.
  double share_at_singularity;
  double share_at_wall;

  static StepAllowance of(double tolerance, double max_step) {
    return {max_step,      2 * std::sqrt(tolerance), 150 * tolerance, 300 * tolerance, tolerance,
            10 * tolerance};
  }

  /// Derivatives have approved a whole stride, and the bounds need only show that those hold.
  MOMENTA_INLINE StepAllowance for_a_stride() const {
    constexpr double kSlack = 4;
    return {longest,
            2.5 * rate_times_step,
            kSlack * strain,
            kSlack * wall_nearness,
            share_at_singularity,
            share_at_wall};
  }
};

/// A jump is found to this much of share_at_singularity. That doubles with each step that the path
/// then stays on the jump, and halves with each that it does not.
inline constexpr double kFirstLeniency = 0x1p-14;

template <class Value>
struct StepVerdict {
  Value allowed;  ///< If that is less than the step, a guess. Otherwise, one for the next step.
  Value stable;   ///< The longest that the rate allows.
  MaskOf<Value> is_singular;
};

/// bound(k) gives the outputs for the step. It is far cheaper than judge_step(), which allows
/// whatever this does.
template <class Value, class Bound>
MOMENTA_INLINE MaskOf<Value> is_within(const StepAllowance& allowance, int outputs, Bound bound,
                                       const Value& step) {
  auto within =
      step <= allowance.longest && bound(kWallNearness) <= allowance.wall_nearness &&
      bound(kSquaredRate) * step * step <= allowance.rate_times_step * allowance.rate_times_step;
  for (int k = kFirstStrain; k < outputs; ++k) within = within && bound(k) <= allowance.strain;
  return within;
}

/// `gap` is that between the rows, and `elapsed` the time
/// from the initial law to the next row.
template <class Value, class Bound>
MOMENTA_INLINE StepVerdict<Value> judge_step(const StepAllowance& allowance, int outputs,
                                             Bound bound, const Value& step, const Value& leniency,
                                             double gap, double elapsed) {
  constexpr double kAim = 0.9;  // Of what seems allowed, so that the next try is seldom refused.
  constexpr double kMostStrain = 64;
  Value strain = 0.0;
  for (int k = kFirstStrain; k < outputs; ++k) {
    const Value own = bound(k) * (1 / allowance.strain);
    strain = max(strain, where(own < kMostStrain, own, Value(kMostStrain)));  // NaN is no bound.
  }
  const Value time_scale = 1.0 / sqrt(max(Value(1e-300), bound(kSquaredRate)));
  const Value growth = min(Value(2.0), kAim / sqrt(strain + 0.1));
  const Value smooth = step * where(strain > 1.0, growth, max(growth, Value(1.0)));
  const Value shortest = allowance.share_at_singularity * leniency * min(time_scale, Value(gap));
  Value allowed = max(smooth, shortest);
  const Value nearness = bound(kWallNearness) * (1 / allowance.wall_nearness);
  const Value at_wall = allowance.share_at_wall * min(time_scale, Value(elapsed));
  set(nearness > 1.0, allowed, min(allowed, max(at_wall, kAim * step / nearness)));
  const Value stable = min(Value(allowance.longest), allowance.rate_times_step * time_scale);
  return {min(allowed, stable), stable, smooth < shortest && strain > 1.0};
}

}  // namespace momenta::detail
