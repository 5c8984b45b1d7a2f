// Conditions a factored law on a row's observation, one component at a time.
#pragma once

#include "kernels/kalman/model.hpp"
#include "kernels/kalman/transition.hpp"

namespace momenta::detail {

/// Scratch for one component.
template <class Real>
struct Gains {
  Field<Real> along;  ///< f = Lᵀ h
  Field<Real> sums;   ///< L D f, the covariance of the state with h·x.

  Gains(Arena& arena, int states)
      : along(arena.field<Real>(states)), sums(arena.field<Real>(states)) {}
};

struct UpdateLinear {
  /// `known` has the components that were present when the sensors were last worked out.
  template <class Run, class Real>
  MOMENTA_HD void operator()(Run run, const LinearModel& model, Row<Real>& row,
                             Machine<Real>& machine, Field<ValueOf<Real>>& known,
                             Gains<Real>& gains, FactoredLaw<Real>& law,
                             Outcome<Real>& outcome) const {
    if (!any(row.observing(run) > 0.0)) return;
    const int d = model.layout.states;
    const int band = model.sensor_shape.band;
    const auto present = machine.uniform[run] + model.layout.slots.present;
    bool is_new = model.sensor_shape.varies;
    for (int k = 0; k < known.size; ++k) {
      is_new = is_new || any(known[run][k] != value(present[k]));
      known[run][k] = value(present[k]);
    }
    machine.time(run) = row.time(run);
    const auto sensors =
        is_new ? model.sensors(run, machine) : machine.uniform[run] + model.sensors.first;
    const auto r = model.misses(run, machine);  // It becomes U⁻¹ (y - c).
    for (int k = 0; k < known.size; ++k) {
      const auto sensor = sensors + k * (1 + d + band);
      for (int j = 1; j <= std::min(band, k); ++j) r[k] -= sensor[d + j] * r[k - j];
      const auto seen = outcome.ok(run) && known[run][k] > 0.0;
      if (any(seen)) observe(run, seen, d, r[k], sensor[0], sensor + 1, row, gains, law, outcome);
    }
  }

  /// With the miss e = r - h·m and its variance s = hᵀ P h + noise, the mean gains P h e / s, and
  /// the log evidence gains log N(e; 0, s).
  template <class Run, class Real, class Slots>
  MOMENTA_OUTLINE static void observe(Run run, MaskOf<Real> seen, int d, const Real& r,
                                      const Real& noise, Slots h, Row<Real>& row,
                                      Gains<Real>& gains, FactoredLaw<Real>& law,
                                      Outcome<Real>& outcome) {
    using Value = ValueOf<Real>;
    constexpr double kStillEqual = 1e3;  // Times the rounding, for a miss that has had many steps.
    Real miss = r;
    Value rounding = abs(value(miss));
    for (int i = 0; i < d; ++i) {
      miss -= h[i] * law.mean[run][i];
      rounding += abs(value(h[i]) * value(law.mean[run][i]));
    }
    rounding = kCancelled * rounding;
    outcome.fail(run, seen && !(value(noise) >= 0.0 && is_finite(miss + noise)),
                 Status::kSensorNotFinite);

    // What is known exactly and seen exactly is either certain or impossible.
    const Value spread = project(run, d, h, law, gains);
    const auto is_known = value(noise) == 0.0 && spread <= square(rounding);
    outcome.fail(run, seen && is_known && abs(value(miss)) > kStillEqual * rounding,
                 Status::kImpossibleObservation);
    outcome.fail(run,
                 seen && !is_known && spread + value(noise) < kLeastFactoredVariance / kEpsilon,
                 Status::kUnderflow);
    const auto informs = seen && !is_known && outcome.ok(run);

    const Real variance = narrow(run, informs, d, noise, gains, law);
    const Real share = miss * precision_of(variance);
    for (int i = 0; i < law.size(); ++i)
      set(informs, law.mean[run][i], law.mean[run][i] + gains.sums[run][i] * share);
    const Real log_density = -0.5 * (miss * share + log(variance) + kLogTwoPi);
    outcome.fail(run, informs && !is_finite(log_density), Status::kImpossibleObservation);
    row.log_evidence(run) += where(informs, log_density, Real(0.0));
  }

  /// Leaves f = Lᵀ h, and returns hᵀ P h = Σ D_j f_j².
  template <class Run, class Real, class Slots>
  MOMENTA_INLINE static ValueOf<Real> project(Run run, int d, Slots h, const FactoredLaw<Real>& law,
                                              Gains<Real>& gains) {
    const auto f = gains.along[run];
    const auto terms = gains.sums[run];
    for (int j = 0; j < d; ++j) f[j] = terms[j] = 0.0;
    for (int i = 0; i < d; ++i) {
      if (!any(magnitude(h[i]) > 0.0)) continue;
      for (int j = 0; j <= i; ++j) {
        f[j] += h[i] * law.lower(run, i, j);
        terms[j] += sizes_of(h[i]) * sizes_of(law.lower(run, i, j));
      }
    }
    ValueOf<Real> spread = 0.0;
    for (int j = 0; j < d; ++j) {
      f[j] = unless_cancelled(f[j], terms[j], kCancelled);
      spread += value(law.variances[run][j]) * square(value(f[j]));
    }
    return spread;
  }

  /// Bierman's update (1977), from the last state to the first. With s_j = noise + Σ_{k >= j} D_k
  /// f_k² and b the sum of D_k f_k times column k of L over k > j: D_j shrinks by s_{j+1} / s_j,
  /// and column j loses b f_j / s_{j+1}. Returns s_0.
  template <class Run, class Real>
  MOMENTA_INLINE static Real narrow(Run run, MaskOf<Real> mask, int d, const Real& noise,
                                    Gains<Real>& gains, FactoredLaw<Real>& law) {
    const auto b = gains.sums[run];
    for (int i = 0; i < law.size(); ++i) b[i] = 0.0;
    Real variance = noise;
    Real precision = precision_of(noise);
    for (int j = d - 1; j >= 0; --j) {
      const Real f = where(mask, gains.along[run][j], Real(0.0));
      if (!any(magnitude(f) > 0.0)) continue;
      Real& own = law.variances[run][j];
      const Real gain = own * f;
      const Real shift = f * precision;
      const Real before = variance;
      variance += gain * f;
      precision = precision_of(variance);
      set(magnitude(f) > 0.0 && value(precision) > 0.0, own, own * precision * before);
      b[j] = gain;
      for (int i = j + 1; i < law.size(); ++i) {
        const Real entry = law.lower(run, i, j);
        law.lower(run, i, j) = unless_cancelled(entry - shift * b[i], entry, kCancelled);
        b[i] = unless_cancelled(b[i] + gain * entry, b[i], kCancelled);
      }
    }
    return variance;
  }
};

}  // namespace momenta::detail
