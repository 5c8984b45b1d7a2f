// What a row will make of a piece, seen roughly and before its update: how much it favours the
// piece, and how far from normal its likelihood is over it.
#pragma once

#include "kernels/pieces/update.hpp"

namespace momenta::detail::pieces {

/// Of one factor. Its matrix M is information × the signal's bend + flaw × the square of its slope.
template <class Real>
struct Foresight {
  Real score;  ///< The log-likelihood, erring on the high side.
  Real information, flaw;
};

/// A signal s u + λ u² gets far sooner than a normal one does. This is the u that takes it there.
template <class Real>
MOMENTA_INLINE Real depth_of(const Real& miss, const Real& squared_slope, const Real& curvature) {
  return 2.0 * miss *
         inverse_above(sqrt(squared_slope) + sqrt(squared_slope + 4.0 * curvature * miss), 0);
}

/// `out` is what the factor's `bend` gave, and `curvature` its signal's λ.
template <class Value, class Slots, class Real = RealOf<Slots>>
MOMENTA_INLINE Foresight<Real> foresee(const Machine<Value, Slots>& machine, const Factor& factor,
                                       const auto& out, const Real& curvature) {
  const Real mean = out[Factor::kMean];
  const Real variance = max(out[Factor::kVariance], Real(0.0));
  if (factor.is_normal) {
    const Real total = variance + out[Factor::kNoise];
    const Real depth = depth_of(abs(out[Factor::kSeen] - mean), total, curvature);
    return {-0.5 * (square(depth) + log(total)), 1.0 / out[Factor::kNoise], 0.0};
  }
  const Real deviation = sqrt(variance);
  Posterior<Real> found = given_factor(machine, factor, Line<Real>{mean, deviation, 0.0});
  if (factor.bounds != kAbsent) {  // A feature may lie between all nodes.
    machine[kLow] = factor.walls.clamped(mean - kNodeReach * deviation);
    machine[kHigh] = factor.walls.clamped(mean + kNodeReach * deviation);
    const auto bounds = machine(factor.bounds);
    const auto may_hide = bounds[0] > kScalesWithinReach && bounds[2] < kInfinity;
    set(may_hide, found.flaw, max(found.flaw, min(Real(1.0), square(bounds[2] - bounds[1]))));
    set(may_hide, found.log_mass, max(found.log_mass, bounds[2] - kNodeReach));
  }
  const Real depth = depth_of(abs(found.law.mean) * deviation, variance, curvature);
  const Real unit = inverse_above(variance, kNoVariance);
  const Real narrowed = max(found.law.variance, Real(kEpsilon));
  return {found.log_mass + 0.5 * (square(found.law.mean) - square(depth)),
          unit * (abs(1.0 / narrowed - 1.0) + min(square(found.law.mean), Real(1.0))),
          found.flaw * unit};
}

/// Adds a piece's strays to its score, and gives them their share of its bend.
template <class Slots, class Real = RealOf<Slots>>
MOMENTA_OUTLINE void count_strays(int states, Slots strays, Foresight<Real>& seen, Slots bend) {
  const auto are_any = is_finite(strays[0]);
  const Real top = max(seen.score, strays[0]);
  set(are_any, seen.score, top + log(decay(seen.score - top) + decay(strays[0] - top)));
  const Real share = where(are_any, decay(strays[0] - seen.score), Real(0.0));
  for (int at = 0; at < triangle(states); ++at)
    bend[at] += where(are_any, share * strays[1 + at], Real(0.0));
  seen.information *= 1.0 - share;
  seen.flaw *= 1.0 - share;
}

/// Adds to `bend` the matrix M of each factor that is not plain, in units of what that factor can
/// tell, and to `log_stake` its likelihood. The machine has the piece, to degree 2.
///
/// A piece can be no more than wholly wrong, so a bend above 1 counts as its root. Otherwise the
/// few pieces at a signal's singularity would take every split, and no round would seem to gain.
template <class Value, class Slots>
MOMENTA_OUTLINE void appraise_sensors(const PieceRun<Value>& run,
                                      const Machine<Value, Slots>& machine, Slots bend,
                                      RealOf<Slots>& log_stake, Bench<Slots> bench) {
  using Real = RealOf<Slots>;
  const int d = run.states;
  const Slots slope = bench.take(d + 2 * triangle(d) + 1);
  const Slots curve = slope + d;
  for (int k = 0; k < run.model.factor_count; ++k) {
    const Factor& factor = run.model.factors[k];
    if (factor.is_plain) continue;
    const auto out = machine(factor.bend);
    if (!(lane(out[Factor::kPresent], 0) > 0)) continue;
    copy(out + Factor::kRest, d + triangle(d) + (factor.has_strays ? triangle(d) + 1 : 0), slope);
    Real size = 0.0;
    each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
      size += (i == j ? 1.0 : 2.0) * curve[at] * machine.piece().seconds()[at];
    });
    Foresight<Real> seen = foresee(machine, factor, out, 0.5 * sqrt(max(size, Real(0.0))));
    size *= seen.information;
    set(size > 1.0, seen.information, seen.information / sqrt(size));
    if (factor.has_strays) count_strays(d, curve + triangle(d), seen, bend);
    log_stake += seen.score;
    each_pair(d, [&](int i, int j, int at) MOMENTA_LAMBDA {
      bend[at] += seen.information * curve[at] + seen.flaw * slope[i] * slope[j];
    });
  }
}

}  // namespace momenta::detail::pieces
