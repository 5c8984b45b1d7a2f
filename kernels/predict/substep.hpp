// How far one substep may go.
//
// Two limits hold. The step times the drift's stiffness is bounded at every node, since the outer
// nodes carry the highest moments. And the first term that the expansion omits, summed over such a
// stable step, is small beside the law's own spread. Neither depends on the units of the state.
#pragma once

#include <array>

#include "kernels/scalar/scalar.hpp"
#include "momenta/model.hpp"

namespace momenta::detail {

struct StepSettings {
  Dynamics dynamics = Dynamics::kDiffusion;
  bool adaptive = false;
  double longest = kInfinity;
  double share = 1;        ///< Of the step that would otherwise be taken.
  int order = 0;           ///< The local error is of order dt^(order + 1).
  double stability = 0;    ///< The largest step times the stiffness.
  double tolerance = 0;    ///< The error allowed over such a step, in standard deviations.
  double motion = 0;       ///< This share of the motion counts as spread, for a state with none.
  double most_splits = 0;  ///< Accuracy divides a stable step by no more than this.
};

/// A state this large has exploded, whatever its units.
inline constexpr double kExploded = 1e70;

/// The stiffness, and four groups of a pair for each state.
inline constexpr int kMostControlOutputs = 1 + 4 * 2 * kMaxStates;

/// control(k) gives the largest outputs of Diffusion::step_control(), all of them squares: the
/// stiffness, and then groups with a pair, for the mean and the variance, for each state. The first
/// group has the drift and the diffusion; the others have error coefficients of dt^(order + 1),
/// and, if the model depends on time, of dt³ and dt⁴. Returns the stable step and the accurate one.
template <class Value, class Control, class Variance>
MOMENTA_INLINE std::array<Value, 2> step_limits(const StepSettings& settings, int states,
                                                int outputs, Control control, Variance variance,
                                                Value longest) {
  const auto entry = [&](int group, int state, int which) {
    return control(1 + 2 * (group * states + state) + which);
  };
  const Value stable = min(longest, settings.stability / sqrt(max(Value(0.0), control(0))));
  Value splits = 1.0;
  for (int group = 1; 1 + 2 * group * states < outputs; ++group) {
    const int order = group == 1 ? settings.order : group;
    Value excess = 0.0;
    for (int i = 0; i < states; ++i) {
      const Value spread = variance(i) + sqrt(entry(0, i, 1)) * stable +
                           square(settings.motion * stable) * entry(0, i, 0);
      excess = max(excess, max(entry(group, i, 0) * spread, entry(group, i, 1)) /
                               (spread * spread + 1e-290));
    }
    excess *= 1 / square(settings.tolerance);
    for (int power = 0; power <= order; ++power) excess *= stable * stable;
    if (any(excess > 1.0)) set(excess > 1.0, splits, max(splits, exp(log(excess) * (0.5 / order))));
  }
  return {stable, stable / min(splits, Value(settings.most_splits))};
}

/// The longest step, up to `wanted`, that divides what remains evenly. It is a discrete choice.
template <class Value>
MOMENTA_INLINE Value step_within(Value wanted, Value remaining) {
  constexpr double kSlack = 1e-9;  // So that rounding in a quotient of 3 does not make 4 steps.
  if (!any(remaining > wanted)) return remaining;
  return remaining / max(Value(1.0), -floor(kSlack - remaining / wanted));
}

/// The time at which a model's coefficients are read.
template <class Value>
MOMENTA_INLINE Value reading_time(const StepSettings& settings, Value start, Value step) {
  return start + (settings.dynamics == Dynamics::kDiscrete ? 1.0 : 0.5) * step;
}

}  // namespace momenta::detail
