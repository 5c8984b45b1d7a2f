// Bayes' rule for each piece, one factor of the likelihood after another.
#pragma once

#include "kernels/pieces/walls.hpp"

namespace momenta::detail::pieces {

/// For a factor that is not normal, whose signal has that mean, deviation and skew.
template <class Value, class Slots, class Real = RealOf<Slots>>
MOMENTA_OUTLINE Posterior<Real> given_factor(const Machine<Value, Slots>& machine,
                                             const Factor& factor, const Line<Real>& standard) {
  Posterior<Real> found = given_any(
      [&](const Real& z) MOMENTA_LAMBDA {
        machine[kValue] = factor.walls.clamped(standard.mean + standard.variance * z);
        return machine(factor.likelihood)[0];
      },
      standard.third, machine.piece().weight() > 0.0, factor.bounds != kAbsent,
      factor.walls.bound());
  if (!factor.is_strict) found.undefined = flag(found.undefined > 0.5);
  return found;
}

/// Conditions on the plain factors, or on the others, and notes the log of each new weight.
struct Observe : ForPieces {
  bool plain;

  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> bench) const {
    using Real = RealOf<Slots>;
    const int d = run.states;
    const Machine machine(run, bench);
    const Piece<Slots> piece = machine.piece();
    run.law().load(slab, piece_size(d), piece.entries);
    const Real weight = piece.weight();
    Real log_weight = log(weight);
    Real lost = 0.0;
    Real gain = -log_weight;
    for (int k = 0; k < run.model.factor_count; ++k) {
      const Factor& factor = run.model.factors[k];
      if (factor.is_plain != plain) continue;
      const auto out = machine(factor.joint);
      if (!(lane(out[Factor::kPresent], 0) > 0)) continue;
      Bench<Slots> own = bench;
      const Joint<Slots> joint{out[Factor::kVariance], out[Factor::kRest], own.vector(),
                               own.vector(), own.symmetric()};
      copy(out + (Factor::kRest + 1), d, joint.zx);
      copy(out + (Factor::kRest + 1 + d), d, joint.zzx);
      copy(out + (Factor::kRest + 1 + 2 * d), triangle(d), joint.zxx);
      Along<Slots> along(piece, joint, own);
      const Real mean = out[Factor::kMean];
      const Posterior<Real> found =
          factor.is_normal
              ? by_normal(out[Factor::kSeen], mean, out[Factor::kNoise], along)
              : given_factor(machine, factor, Line<Real>{mean, along.deviation, along.skew});
      lost = max(lost, weight * found.undefined);
      log_weight += found.log_mass;
      gain += 0.5 * square(found.law.mean);
      along.condition(piece, found.law, own);
      mend(piece, own);
      if (factor.is_normal && !plain)
        log_weight -= disagreement(machine(factor.check), mean + along.deviation * found.law.mean);
      set(!(log_weight > -kInfinity), piece.weight(), 0.0);
      drop_unsound(piece, piece_size(d));
    }
    keep_inside(run, piece);
    run.law().store(slab, piece_size(d), piece.entries);
    run.notes().put(kLogStake, slab, where(piece.weight() > 0.0, log_weight, Real(-kInfinity)));
    run.notes().put(kGain, slab, where(piece.weight() > 0.0, gain + log_weight, Real(0.0)));
    run.notes().put(kLost, slab, where(weight > 0.0, lost, Real(0.0)));
  }

 private:
  /// A piece that was too wide for its signal may end where the sensor rules it out. However light,
  /// it would spoil the variance from there, so it pays for what is beyond a rare miss.
  MOMENTA_INLINE static auto disagreement(const auto& out, const auto& expected) {
    constexpr double kRare = 4;  // Deviations.
    using Real = std::remove_cvref_t<decltype(out[0])>;
    const Real miss = square(expected - out[Factor::kMean]) /
                      (max(out[Factor::kVariance], Real(0.0)) + out[Factor::kNoise]);
    return 0.5 * max(Real(0.0), miss - square(kRare));
  }

  /// What is known exactly and seen exactly is either certain or impossible.
  template <class Slots, class Real = RealOf<Slots>>
  MOMENTA_INLINE static Posterior<Real> by_normal(const Real& seen, const Real& mean,
                                                  const Real& noise, const Along<Slots>& along) {
    constexpr double kLastDigits = 1e-12;
    constexpr double kLenience = 1e3;
    const Real rounding = kLastDigits * (abs(seen) + abs(mean));
    const auto is_known = noise == 0.0 && along.deviation <= rounding;
    Posterior<Real> found =
        given_normal(where(is_known, Real(0.0), seen - mean), where(is_known, Real(1.0), noise),
                     where(is_known, Real(0.0), along.deviation), along.skew);
    set(is_known, found.log_mass, where(abs(seen - mean) <= kLenience * rounding, 0.0, -kInfinity));
    found.undefined = flag(!(noise >= 0.0 && is_finite(seen - mean + noise + along.skew)));
    return found;
  }
};

/// The weight that a model may leave out: it need not hold in the law's farthest tail.
inline constexpr double kHarmless = 1e-6;

/// Adds what the pieces' new weights say to the row's evidence.
struct TakeEvidence {
  MOMENTA_OUTLINE void operator()(const auto& run) const {
    Course& course = run.course;
    const auto tally = add_tallies(run);
    if (tally[kPlainSize] > kHarmless * course.weight) return course.fail(Status::kSensorNotFinite);
    if (!(tally[kStakes] > 0)) return course.fail(Status::kImpossibleObservation);
    const double log_evidence = tally[kTop] + log(tally[kStakes] / course.weight);
    course.log_evidence += log_evidence;
    course.gain += tally[kStakedBend] / tally[kStakes] - log_evidence;
    course.log_stakes = tally[kTop];
    course.weight = tally[kStakes];
  }
};

struct Reweigh : ForPieces {
  template <class Slots>
  MOMENTA_OUTLINE void operator()(const auto& run, Slab slab, Bench<Slots> /*bench*/) const {
    using Real = RealOf<Slots>;
    run.law().put(0, slab,
                  decay(run.notes().template get<Real>(kLogStake, slab) - run.course.log_stakes));
  }
};

}  // namespace momenta::detail::pieces
