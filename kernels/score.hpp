// The log-likelihood at a rule's nodes.
#pragma once

#include "kernels/sweep.hpp"

namespace momenta::detail {

/// A log density may be NaN or infinite where the prior weighs less than this, as a rate that is
/// the state itself is far out in a tail. Such points are dropped; any other fails the run.
inline constexpr double kNegligibleWeight = 1e-6;

template <class Real>
MOMENTA_INLINE auto is_valid_score(const Real& score) {
  return value(score) < kInfinity;
}

/// A point that cannot have given the observation has no derivatives either.
template <class Real>
MOMENTA_INLINE Real clean_score(const Real& score) {
  return where(is_finite(score), score, Real(-kInfinity));
}

struct ScoreNodes {
  enum Result { kMass, kFirst, kSecond, kSums, kPeak = kSums, kInvalid, kResults };

  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run, int slice) const {
    using Value = ValueOf<Real>;
    if (!any(w.on(w.chosen, run))) return;
    const auto results = start_results(w, run, slice, kSums, kResults - kSums);
    const Program& program = w.programs.log_density;
    sweep(w, run, slice, w.rule, program, [&](const auto& block, int first, int used) {
      for (int j = 0; j < used; ++j) {
        const Real raw = block(program.outputs[0], j);
        const Value mass = abs(value(block(VaryingSlots::kWeight, j)));
        const Real score = where(mass > 0.0, clean_score(raw), Real(-kInfinity));
        const Value counted = where(mass > 0.0, value(score), 0.0);
        w.rule.score[run][first + j] = score;
        value(results[kMass]) += mass;
        value(results[kFirst]) += mass * counted;
        value(results[kSecond]) += mass * counted * counted;
        raise(results[kPeak], value(score));
        raise(results[kInvalid], where(is_valid_score(raw), 0.0, mass));
      }
    });
  }
};

/// Under `auto`, keeps the runs whose log-likelihood is nearly flat over nodes that cover the law.
struct JudgeNodes {
  template <class Real, class Run>
  MOMENTA_HD void operator()(const Workspace<Real>& w, Run run) const {
    constexpr double kFlatVariance = 0.25;
    constexpr double kMostMass = 1.02;  // Weights turn negative if the law reaches past the nodes.
    const auto chosen = w.on(w.chosen, run);
    const auto result = [&](int k) { return value(w.partial_of(run)[k]); };
    w.peak(run) = result(ScoreNodes::kPeak);
    w.fail(run, chosen && result(ScoreNodes::kInvalid) > kNegligibleWeight,
           Status::kSensorNotFinite);
    if (w.settings.update == Update::kNodes) {
      w.fail(run, chosen && !is_finite(w.peak(run)), Status::kImpossibleObservation);
      return;
    }
    const auto mass = result(ScoreNodes::kMass);
    const auto variance =
        result(ScoreNodes::kSecond) / mass - square(result(ScoreNodes::kFirst) / mass);
    w.chosen(run) = flag(chosen && variance < kFlatVariance && mass < kMostMass);
  }
};

}  // namespace momenta::detail
