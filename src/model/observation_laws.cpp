// Laws of an observation that are made of others.
#include <algorithm>

#include "momenta/detail/traced_laws.hpp"
#include "src/formula/graph.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

using Kind = ObservationLaw::Kind;
using Components = std::span<const Expression>;

Expression log_normal_cdf(const Expression& argument) {
  constexpr double kFar = -30;  // From here on, the asymptotic series is good to 1e-13.
  const Expression z = simplified(argument);
  const Expression r = 1 / square(z);
  const Expression series = log1p(r * (-1 + r * (3 + r * (-15 + r * (105 - 945 * r)))));
  return where(z < kFar, series - 0.5 * (square(z) + kLogTwoPi) - log(-z), log(normal_cdf(z)));
}

/// log(exp(a) + exp(b))
Expression log_sum(const Expression& a, const Expression& b) {
  const Expression peak = simplified(max(a, b));
  return where(peak <= -kInfinity, -kInfinity, peak + log(exp(a - peak) + exp(b - peak)));
}

Expression log_density_at(const ObservationLaw& law, const Expression& y) {
  return law.log_density({&y, 1}, std::array{Expression(1)});
}

LogTails tails_of(const ObservationLaw& law, const Expression& y) {
  if (law.tails) return law.tails(y);
  const Expression first = law.kinds[0] == Kind::kCount ? -floor(-y) : y;
  return {log(law.distribution(0, y).at_most), log1p(-law.distribution(0, first).below)};
}

void check_lone(const char* name, const ObservationLaw& law) {
  if (law.size != 1 || law.kinds[0] == Kind::kAngle)
    refuse(name, " needs a law of one component, which is no angle");
}

/// A law of one component, from functions of its value.
ObservationLaw lone_law(Kind kind, std::function<Expression(const Expression&)> log_density,
                        std::function<Expressions(Variates&)> sample) {
  ObservationLaw law{1,
                     [own = std::move(log_density)](Components y, Components present) {
                       return where(present[0] > 0, own(y[0]), 0);
                     },
                     std::move(sample)};
  law.kinds = {kind};
  return law;
}

}  // namespace

LogTails log_tails(const Normal<Expression>& law, const Expression& y) {
  const Expression z = (y - law.mean) / sqrt(law.variance);
  return {log_normal_cdf(z), log_normal_cdf(-z)};
}

LogTails log_tails(const LogNormal<Expression>& law, const Expression& y) {
  const auto [below, above] = log_tails(law.logarithm, log(y));
  return {where(y > 0, below, -kInfinity), where(y > 0, above, 0)};
}

LogTails log_tails(const StudentT<Expression>& law, const Expression& y) {
  return {log(law.cdf(y)), log(law.cdf(2 * law.location - y))};
}

LogTails log_tails(const Poisson<Expression>& law, const Expression& y) {
  return log_tails(NegativeBinomial<Expression>(law.rate, kHugeSize), y);
}

LogTails log_tails(const Binomial<Expression>& law, const Expression& y) {
  Binomial<Expression> failures = law;
  std::swap(failures.log_success, failures.log_failure);
  return {log(law.cdf(y)), log(failures.cdf(law.trials - y))};
}

LogTails log_tails(const NegativeBinomial<Expression>& law, const Expression& y) {
  const Expression odds = law.mean / law.size;
  const Expression count = -floor(-y);
  return {log(law.cdf(y)),
          where(count > 0,
                log(incomplete_beta(count, law.size, 1 / (1 + 1 / odds), 1 / (1 + odds))), 0)};
}

LogTails log_tails(const Gamma<Expression>& law, const Expression& y) {
  const Expression odds = max(y, Expression(0)) / law.scale / kHugeSize;
  return {log(law.cdf(y)), log(incomplete_beta(Expression(kHugeSize), law.shape, 1 / (1 + odds),
                                               odds / (1 + odds)))};
}

ObservationLaw side_by_side(const std::vector<ObservationLaw>& parts) {
  if (parts.size() == 1) return parts[0];
  ObservationLaw all{0,
                     [parts](Components y, Components present) {
                       Expression sum;
                       for (std::size_t first = 0; const ObservationLaw& part : parts) {
                         sum += part.log_density(y.subspan(first, part.size),
                                                 present.subspan(first, part.size));
                         first += part.size;
                       }
                       return sum;
                     },
                     [parts](Variates& variates) {
                       Expressions drawn;
                       for (const ObservationLaw& part : parts)
                         std::ranges::copy(part.sample(variates), std::back_inserter(drawn));
                       return drawn;
                     }};
  for (const ObservationLaw& part : parts) {
    for (const auto& [first, covariance] : part.joint_normals)
      all.joint_normals.push_back({all.size + first, covariance});
    all.size += part.size;
    std::ranges::copy(part.kinds, std::back_inserter(all.kinds));
    // A part with no moments keeps its place.
    std::ranges::copy(
        part.moments.size() == 2 * part.size ? part.moments : Expressions(2 * part.size, kMissing),
        std::back_inserter(all.moments));
  }
  if (std::ranges::any_of(parts, [](const ObservationLaw& part) { return !part.distribution; }))
    return all;
  all.distribution = [parts](std::size_t index, const Expression& y) {
    const ObservationLaw* part = parts.data();
    for (; index >= part->size; ++part) index -= part->size;
    return part->distribution(index, y);
  };
  return all;
}

ObservationLaw censored(const ObservationLaw& law, const Expression& lower,
                        const Expression& upper) {
  check_lone("Censored", law);
  if (!law.distribution) refuse("Censored needs a law that has a distribution function");
  const auto is = [](const Expression& limit, double value) {
    return Graph::is_number(limit) && Graph::scale(limit) == value;
  };
  if (Graph::is_number(lower) && Graph::is_number(upper) &&
      !(Graph::scale(lower) < Graph::scale(upper)))
    refuse("the limits of Censored are ", Graph::scale(lower), " and ", Graph::scale(upper),
           ": the lower must be below the upper");
  // low() at or below the lower limit, high() at or above the upper one.
  const auto by_limits = [=](const Expression& y, const auto& low, Expression between,
                             const auto& high) {
    if (!is(upper, kInfinity)) between = where(y >= upper, high(), between);
    return is(lower, -kInfinity) ? between : where(y <= lower, low(), between);
  };
  ObservationLaw result = lone_law(
      law.kinds[0] == Kind::kCount ? Kind::kCount : Kind::kMixed,
      [=](const Expression& y) {
        return by_limits(
            y, [&] { return tails_of(law, lower)[0]; }, log_density_at(law, y),
            [&] { return tails_of(law, upper)[1]; });
      },
      [=](Variates& variates) {
        Expressions drawn = law.sample(variates);
        for (Expression& y : drawn)
          y = by_limits(
              simplified(y), [&] { return lower; }, y, [&] { return upper; });
        return drawn;
      });
  result.distribution = [=](std::size_t /*index*/,
                            const Expression& y) -> Probabilities<Expression> {
    const Probabilities<Expression> own = law.distribution(0, y);
    const Expression at_most = by_limits(
        y, [&] { return exp(tails_of(law, lower)[0]); }, own.at_most, [] { return Expression(1); });
    return {by_limits(
                y, [] { return Expression(0); }, own.below,
                [&] { return -expm1(tails_of(law, upper)[1]); }),
            at_most, is(lower, -kInfinity) ? at_most : where(y < lower, 0, at_most)};
  };
  return result;
}

ObservationLaw zero_inflated(const Expression& probability, const ObservationLaw& law) {
  check_lone("ZeroInflated", law);
  const Kind kind = law.kinds[0];
  Expression log_zero = log(probability);
  if (kind == Kind::kCount)
    log_zero = log_sum(log_zero, log1p(-probability) + log_density_at(law, 0));
  if (kind == Kind::kMixed && law.distribution)
    log_zero = log(probability + (1 - probability) * (law.distribution(0, 0).at_most -
                                                      law.distribution(0, 0).below));
  ObservationLaw result = lone_law(
      kind == Kind::kCount ? kind : Kind::kMixed,
      [=](const Expression& y) {
        return where(y == 0, log_zero, log1p(-probability) + log_density_at(law, y));
      },
      [=](Variates& variates) {
        Expressions drawn = law.sample(variates);
        for (Expression& y : drawn)
          y = where(simplified(variates.uniform() - probability) < 0, 0, y);
        return drawn;
      });
  if (law.moments.size() == 2) {
    const Expression kept = 1 - probability;
    result.moments = {kept * law.moments[0],
                      kept * (law.moments[1] + probability * square(law.moments[0]))};
  }
  if (!law.distribution) return result;
  result.distribution = [=](std::size_t /*index*/,
                            const Expression& y) -> Probabilities<Expression> {
    const auto [below, at_most, cdf] = law.distribution(0, y);
    const Expression kept = 1 - probability;
    const Expression zeros = where(y >= 0, probability, 0);
    return {where(y > 0, probability, 0) + kept * below, zeros + kept * at_most,
            zeros + kept * cdf};
  };
  return result;
}

ObservationLaw mixed(const Expression& probability, const ObservationLaw& first,
                     const ObservationLaw& second) {
  const auto measures = [](std::vector<Kind> kinds) {
    std::ranges::replace(kinds, Kind::kNormal, Kind::kContinuous);
    return kinds;
  };
  const std::vector<Kind> kinds = measures(first.kinds);
  if (kinds != measures(second.kinds) || std::ranges::count(kinds, Kind::kMixed) > 0) {
    refuse(
        "the two laws of a Mixture must be alike: both of counts, of angles or with densities, and "
        "of one size; put Censored and ZeroInflated around the Mixture");
  }
  const auto blend = [probability](const Expression& a, const Expression& b) {
    return probability * a + (1 - probability) * b;
  };
  const auto log_blend = [probability](const Expression& a, const Expression& b) {
    return log_sum(log(probability) + a, log1p(-probability) + b);
  };
  ObservationLaw result{first.size,
                        [=](Components y, Components present) {
                          return log_blend(first.log_density(y, present),
                                           second.log_density(y, present));
                        },
                        [=](Variates& variates) {
                          Expressions drawn = first.sample(variates);
                          const Expressions other = second.sample(variates);
                          const Expression margin = simplified(variates.uniform() - probability);
                          drawn.resize(std::min(drawn.size(), other.size()));
                          for (std::size_t i = 0; i < drawn.size(); ++i)
                            drawn[i] = where(margin < 0, drawn[i], other[i]);
                          return drawn;
                        }};
  result.kinds = kinds;
  const bool has_moments = first.moments.size() == 2 * first.size &&
                           second.moments.size() == 2 * first.size && kinds[0] != Kind::kAngle;
  for (std::size_t at = 0; at < first.moments.size() && has_moments; at += 2) {
    result.moments.push_back(blend(first.moments[at], second.moments[at]));
    result.moments.push_back(blend(first.moments[at + 1], second.moments[at + 1]) +
                             probability * (1 - probability) *
                                 square(first.moments[at] - second.moments[at]));
  }
  if (!first.distribution || !second.distribution) return result;
  result.distribution = [=](std::size_t index, const Expression& y) -> Probabilities<Expression> {
    const Probabilities<Expression> a = first.distribution(index, y);
    const Probabilities<Expression> b = second.distribution(index, y);
    return {blend(a.below, b.below), blend(a.at_most, b.at_most), blend(a.cdf, b.cdf)};
  };
  result.tails = [=](const Expression& y) -> LogTails {
    const LogTails a = tails_of(first, y);
    const LogTails b = tails_of(second, y);
    return {log_blend(a[0], b[0]), log_blend(a[1], b[1])};
  };
  return result;
}

}  // namespace momenta::detail
