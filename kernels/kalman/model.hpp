// A linear Gaussian model, in the memory of an executor.
#pragma once

#include "kernels/linear/flow.hpp"
#include "momenta/model.hpp"

namespace momenta::detail {

/// A program whose results lie in the uniform slots from `first` on.
struct Coefficients {
  Program program;
  int first = 0;

  /// Brings them up to date with the time, the interval and the row.
  template <class Run, class Real>
  MOMENTA_INLINE auto operator()(Run run, Machine<Real>& machine) const {
    if (program.per_step.size > 0) machine.prepare(run, program.per_step);
    return machine.uniform[run] + first;
  }

  template <class Run, class Real>
  MOMENTA_INLINE auto flow(Run run, Machine<Real>& machine) const {
    return Flow<SpanOf<Real, Run>>{{machine.layout.states}, (*this)(run, machine)};
  }
};

/// How the state moves over an interval.
struct Motion {
  Dynamics dynamics = Dynamics::kTransition;
  bool varies = false;         ///< With the time or the inputs, and not with the interval alone.
  bool is_integrated = false;  ///< Whether it is a diffusion whose rates depend on time,
  bool matrix_varies = false;  ///< and whether its A does.
};

/// What a level sets, for a diffusion whose rates depend on time.
struct IntegrationSettings {
  double tolerance = 0;  ///< For the relative error of one substep.
  double scales = 0;     ///< The most that a substep may span, as in src/formula/enclosure.hpp.
  double longest = kInfinity;
};

/// The observation is y = c + H x + noise. Over the components that are present, the noise's
/// covariance is U V Uᵀ, with U unit lower triangular, so U⁻¹ (y - c - H x) has independent ones.
struct SensorShape {
  bool varies = false;  ///< Whether H or the noise does, with the time or the inputs.
  int band = 0;         ///< U is zero further than this from its diagonal.
};

struct LinearModel {
  Layout layout;
  Motion motion;
  IntegrationSettings integration;
  Coefficients initial;     ///< A flow with no matrix.
  Coefficients transition;  ///< A flow; of a diffusion, its rates.
  Coefficients scales;      ///< That those span over the interval about the time.
  Coefficients after;       ///< A flow with no noise, or nothing.

  SensorShape sensor_shape;
  Coefficients misses;  ///< y - c

  /// For each component: its V, its row h of U⁻¹ H, and its band of U from the diagonal outwards.
  Coefficients sensors;
};

}  // namespace momenta::detail
