// Bayes' rule for one scalar z, in the standard units of its prior. That is taken as a Bent law,
// and a rule of five nodes moves on to the posterior of its u.
#pragma once

#include "kernels/pieces/along.hpp"

namespace momenta::detail::pieces {

template <class Real>
struct Posterior {
  Line<Real> law;
  Real log_mass;
  Real flaw = 0.0;       ///< The variance of the log-likelihood that no quadratic explains, to 1.
  Real undefined = 0.0;  ///< The share of the prior where the model has no likelihood.
};

template <class Real>
using AtNodes = std::array<Real, kNodes>;

/// The law of centre + offsets[q], with the rule's weights times exp(scores[q]). A skew that the
/// prior's shape could not take is passed on as a normal likelihood would pass it.
template <class Real>
MOMENTA_OUTLINE Posterior<Real> reweighed(const Real& centre, const AtNodes<Real>& offsets,
                                          const AtNodes<Real>& scores, const Real& spare_skew) {
  Real top = scores[0];
  for (int q = 1; q < kNodes; ++q) top = max(top, scores[q]);
  std::array<Real, 4> sums{node_weight(0) * decay(scores[0] - top), 0.0, 0.0, 0.0};
  for (int q = 1; q < kNodes; q += 2) {  // In pairs, so that a normal law keeps no skew at all.
    Real left = decay(scores[q] - top);
    Real right = decay(scores[q + 1] - top);
    for (Real& sum : sums) {
      sum += node_weight(q) * where(left == -right, Real(0.0), left + right);
      left *= offsets[q];
      right *= offsets[q + 1];
    }
  }
  const auto is_possible = sums[0] > 0.0;
  const Real share = inverse_above(sums[0], 0);
  const Real shift = sums[1] * share;
  const Real variance = max(sums[2] * share - square(shift), Real(0.0));
  const Real passed = min(variance, Real(1.0));
  return {{centre + shift, variance,
           sums[3] * share - shift * (3.0 * variance + square(shift)) +
               spare_skew * passed * square(passed)},
          where(is_possible, top + log(sums[0]), Real(-kInfinity))};
}

/// Given that `miss` = deviation z + a normal noise, whose variance may be 0.
///
/// With z(u) straightened at the mode, this is Kalman's update. The nodes then add what the curve
/// changes. No term is divided by the noise, and none grows with the square of an outlier.
template <class Real>
MOMENTA_OUTLINE Posterior<Real> given_normal(const Real& miss, const Real& noise,
                                             const Real& deviation, const Real& skew) {
  constexpr double kShapedSkew = 1.5;
  // The skew times z. A Bent law ends where that is -1.5, and on the other side no skew tells of
  // the tail so far out.
  constexpr double kFarthest = 0.9;
  constexpr double kLeastSlope = 0.3;
  constexpr int kTurns = 3;
  Real mode = deviation * miss / (square(deviation) + noise);
  const Real held = clamp(skew, -kShapedSkew, kShapedSkew);
  const auto bent =
      Bent<Real>::with_skew(held / max(abs(held * mode) * (1 / kFarthest), Real(1.0)));
  Real slope;
  Real precision;
  Real straight;
  for (int turn = 0; turn < kTurns; ++turn) {
    slope = max(bent.slope(mode), Real(kLeastSlope));
    precision = 1.0 / (square(deviation * slope) + noise);
    straight = miss - deviation * (bent.at(mode) - slope * mode);
    mode = deviation * slope * straight * precision;
  }
  const Real width = sqrt(noise * precision);
  const Real curve = deviation * bent.beta * precision;
  AtNodes<Real> offsets;
  AtNodes<Real> scores;
  for (int q = 0; q < kNodes; ++q) {
    const Real e = width * node(q);
    offsets[q] = e * (slope + bent.beta * e);
    scores[q] = curve * (straight * square(e) -
                         square(node(q)) * deviation * e * (slope + 0.5 * bent.beta * e));
  }
  Posterior<Real> found = reweighed(bent.at(mode), offsets, scores, skew - bent.skew());
  found.log_mass += 0.5 * (log(precision) - kLogTwoPi - square(straight) * precision);
  return found;
}

/// The log of likelihood times prior at the nodes ξ of a proposal, as
/// level + slope ξ - curvature ξ² / 2, and the variance of the rest.
template <class Real>
struct Parabola {
  Real slope, curvature, misfit;

  MOMENTA_INLINE explicit Parabola(const AtNodes<Real>& scores) {
    std::array<Real, 4> sums{0.0, 0.0, 0.0, 0.0};  // Against Hermite's polynomials.
    for (int q = 1; q < kNodes; ++q) {
      const double x = node(q);
      const Real term = node_weight(q) * (scores[q] - scores[0]);
      sums[0] += x * term;
      sums[1] += (x * x - 1) * term;
      sums[2] += x * (x * x - 3) * term;
      sums[3] += (x * x * (x * x - 6) + 3) * term;
    }
    slope = sums[0];
    curvature = -sums[1];
    misfit = square(sums[2]) * (1.0 / 6) + square(sums[3]) * (1.0 / 24);
  }
};

/// Given any likelihood, whose logarithm at z is log_likelihood(z). Only `open` lanes matter.
///
/// Where a parabola explains the scores, the rule moves to its normal law, by Newton's step.
/// Elsewhere it moves to its best node, and narrows about an inner one or widens past an outer one,
/// which finds the peak of any concave score. If it never settles, the prior's own nodes answer.
/// With `may_hide`, a misfit over the prior is a flaw too, as there may be a second peak.
template <class Real, class Likelihood>
MOMENTA_OUTLINE Posterior<Real> given_any(Likelihood log_likelihood, const Real& skew,
                                          MaskOf<Real> open, bool may_hide, bool has_wall) {
  const double shaped = has_wall ? 2.4 : 0.7;
  constexpr double kFold =
      0.35;  // Past β u = -0.35, which no node of the prior is, z runs straight.
  constexpr double kSettled = 0.02;  // The rule then errs by 1e-4 of the variance, or less.
  constexpr double kReach = 3;
  constexpr int kMostTurns = 24;
  const auto bent = Bent<Real>::with_skew(clamp(skew, -shaped, shaped));
  // A skew so large comes from the wall, where the law does end.
  const Real unit = where(bent.beta == 0.0 || abs(skew) > (has_wall ? 0.7 : kInfinity), Real(0.0),
                          1.0 / bent.beta);
  Real centre = 0.0;
  Real width = 1.0;
  AtNodes<Real> places;
  AtNodes<Real> scores;
  const auto answer = [&]() MOMENTA_LAMBDA {
    AtNodes<Real> offsets;
    AtNodes<Real> excess;
    for (int q = 0; q < kNodes; ++q) {
      offsets[q] = places[q] - places[0];
      excess[q] = scores[q] + 0.5 * square(node(q));
    }
    Posterior<Real> found = reweighed(places[0], offsets, excess, skew - bent.skew());
    found.log_mass += log(width);
    return found;
  };
  Posterior<Real> first{};
  Real undefined = 0.0;
  Real hidden = 0.0;
  Real misfit;
  for (int turn = 0;; ++turn) {
    for (int q = 0; q < kNodes; ++q) {
      const Real u = centre + width * node(q);
      places[q] = bent.at(u) - unit * square(min(bent.beta * u + kFold, Real(0.0)));
      const Real score = log_likelihood(places[q]);
      if (turn == 0) undefined += where(score < kInfinity, 0.0, node_weight(q));
      scores[q] = where(score < kInfinity, score - 0.5 * square(u), Real(-kInfinity));
    }
    const Parabola<Real> fit(scores);
    misfit = fit.misfit;
    const Real unsettled = square(fit.slope) + square(fit.curvature - 1.0);
    open = open && !(unsettled <= kSettled + 0.25 * misfit && misfit < 1.0);
    if (turn == 0) hidden = misfit;
    if (!any(open) || turn == kMostTurns) break;
    if (turn == 0) first = answer();

    Real best = 0.0;
    Real top = scores[0];
    for (int q = 1; q < kNodes; ++q) {
      set(scores[q] > top, best, node(q));
      top = max(top, scores[q]);
    }
    const Real explained = square(fit.slope) + 0.5 * square(fit.curvature);
    const auto is_trusted = misfit < 0.05 * explained + 0.1 && explained < kInfinity;
    const Real curvature = max(fit.curvature, Real(0.3));
    const Real reach = max(sqrt(0.2 * sqrt(explained / misfit)), Real(kReach));
    const Real step = fit.slope / curvature;
    set(open, centre,
        centre + width * where(is_trusted, where(abs(step) > reach, step * reach / abs(step), step),
                               best));
    set(open, width,
        width * where(is_trusted, 1.0 / sqrt(curvature), where(abs(best) > 2.0, 1.5, 0.45)));
  }
  Posterior<Real> found = answer();
  set(open, found.law.mean, first.law.mean);
  set(open, found.law.variance, first.law.variance);
  set(open, found.law.third, first.law.third);
  set(open, found.log_mass, first.log_mass);
  const Real flaw = may_hide ? misfit + hidden * (1.0 / 9) : misfit;
  found.flaw = where(!open && flaw < 1.0, flaw, Real(1.0));
  found.undefined = undefined;
  return found;
}

/// Given that z > -depth, for a normal z.
template <class Real>
MOMENTA_OUTLINE Posterior<Real> given_above(const Real& depth, const Real& skew) {
  constexpr double kDeepest = 25;  // From here on, all that is left lies on the wall.
  const auto is_gone = !(depth > -kDeepest);
  const Real held = clamp(depth, -kDeepest, kDeepest);
  const Real share = normal_cdf(held);
  const Real mean = exp(-0.5 * (square(held) + kLogTwoPi)) / share;
  const Real gap = mean + held;
  return {{where(is_gone, -depth, mean), where(is_gone, Real(0.0), 1.0 - mean * gap),
           where(is_gone, Real(0.0), mean * (gap * (mean + gap) - 1.0) + share * skew)},
          log(share)};
}

}  // namespace momenta::detail::pieces
