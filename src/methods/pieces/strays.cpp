#include "src/methods/pieces/strays.hpp"

#include "momenta/more_laws.hpp"

namespace momenta::detail::pieces {

bool sees_angle(const LogTerm& term) {
  return Graph::angle_parts(signal_of(term.signal)).has_value();
}

Expressions strays_of(const Trace& trace, const LogTerm& term, Expansion& expansion) {
  constexpr double kHalfTurn = 0.5 * kTurn;
  constexpr double kRidge = 1e-9;
  const Expression angle = signal_of(term.signal);
  const Expression score = term.is_normal
                               ? -0.5 * (square(term.signal) / term.noise + log(term.noise))
                               : term.log_likelihood;
  const auto best = [&](const Expression& low, const Expression& high) {
    return enclosure_over(trace, score, low, high).high;
  };
  const auto beyond = [](const Expression& squared) { return 0.5 * erfc(sqrt(0.5 * squared)); };

  const auto [up, along] = Graph::angle_parts(angle).value_or(std::array<Expression, 2>{});
  const Expansion::Jet& y = expansion.of(up);
  const Expansion::Jet& x = expansion.of(along);
  const Expression yy = expansion.covariance(y, y, false);
  const Expression xy = expansion.covariance(x, y, false);
  const Expression xx = expansion.covariance(x, x, false);
  const Expression ridge = kRidge * (xx + yy);

  // The origin lies √q deviations away, along the scalar a x + b y.
  const Expression determinant = (xx + ridge) * (yy + ridge) - square(xy);
  const Expression a = ((yy + ridge) * x.normal_mean - xy * y.normal_mean) / determinant;
  const Expression b = ((xx + ridge) * y.normal_mean - xy * x.normal_mean) / determinant;
  const Expression q = a * x.normal_mean + b * y.normal_mean;
  const Expression top = best(-kHalfTurn, kHalfTurn);
  const Expression past_origin = where(q > 0 && determinant > 0, beyond(q), 0);

  // The cut is no matter to a likelihood that is periodic.
  const Expansion::Jet& own = expansion.of(angle);
  const Expression reach =
      min(kNodeReach * sqrt(expansion.covariance(own, own, false)), Expression(kHalfTurn));
  const Expression at_ends =
      max(best(kHalfTurn - reach, kHalfTurn), best(-kHalfTurn, reach - kHalfTurn));
  const Condition is_periodic =
      abs(replaced(score, angle, 1) - replaced(score, angle, 1 - kTurn)) < 1e-6;
  const Expression past_cut = where(x.normal_mean < 0 && yy > 0 && !is_periodic,
                                    beyond(square(y.normal_mean) / yy) * exp(at_ends - top), 0);

  const Expression strays = past_origin + past_cut;
  Expansion::Jet to_origin;
  for (const auto& [i, slope] : x.slope) to_origin.slope[i] += a * slope;
  for (const auto& [i, slope] : y.slope) to_origin.slope[i] += b * slope;
  Expressions outputs(triangle(trace.info.states));
  Expansion::add_slope(to_origin, past_origin / (strays * q), outputs);
  for (Expression& entry : outputs) entry = where(past_origin > 0, entry, 0);
  Expansion::add_slope(y, where(past_cut > 0, past_cut / (strays * yy), 0), outputs);
  outputs.insert(outputs.begin(), top + log(strays));
  return outputs;
}

}  // namespace momenta::detail::pieces
