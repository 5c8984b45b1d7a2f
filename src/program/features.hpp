// What the formulas of a model could hide from samples of them.
#pragma once

#include "src/formula/enclosure.hpp"
#include "src/model/trace.hpp"

namespace momenta::detail {

/// A formula that spans more scales than this between two samples may have a feature there.
inline constexpr double kResolvedScales = 2;

/// A cell of the only state. A program finds its ends in the slots of the offset and of the weight.
Stretch cell_of(const Trace& trace);

struct LikelihoodShape {
  /// Whether the likelihood is known to have one peak and light tails. Its slope then leads to all
  /// of the posterior, and no light mode can come to matter.
  bool is_plain = true;

  /// Whether it may have a spike or heavy tails, whatever its law's mean and variance do.
  bool is_heavy = false;
};

LikelihoodShape likelihood_shape(const Trace& trace);

/// The formulas through which the sensor sees the state, and which may have features.
Expressions sensor_signals(const Trace& trace);

/// The formulas of a component of a mixture, as in StateBlock.
enum PartEntry { kPartWeight, kPartMean, kPartVariance, kPartShape, kPartSize };

/// With one state: a diffusion's drift and variance, or those of each component of a transition.
Expressions dynamics_of(const Trace& trace);

/// The same for any law that is not given by its moments.
Expressions components_of(const StateLaw& law);

}  // namespace momenta::detail
