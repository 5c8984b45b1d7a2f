// What the laws of laws.hpp share.
#pragma once

#include <cstddef>
#include <type_traits>

#include "momenta/detail/special.hpp"
#include "momenta/math.hpp"

namespace momenta::detail {

/// The scalar of a law whose arguments mix a scalar type with plain numbers.
template <class... Ts>
using Common = std::common_type_t<double, Ts...>;

/// An argument that plays no part in deducing T, so that Normal(0, 1) is not a law of integers.
template <class T>
using Given = const std::type_identity_t<T>&;

template <class Law, class Random>
concept Samples = requires(const Law& law, Random random) {
  law.sample(random);
};

/// count * logarithm, with 0 log 0 = 0. A NaN logarithm stays NaN, to report a bad parameter.
template <class Y, class T>
auto times_log(const Y& count, const T& logarithm) {
  using S = Common<Y, T>;
  return count * max(S(logarithm), where(S(simplified(count)) == 0.0, -1e300, -kInfinity));
}

/// An observation that has to be a whole number from 0 to `most`. Any other is taken as 0, with a
/// `log_validity` of minus infinity to add to its log mass.
template <class S>
struct Count {
  S value;
  S log_validity;

  explicit Count(const S& y, const S& most = kInfinity) {
    const auto valid = y >= 0.0 && y <= most && floor(y) == y;
    value = where(valid, y, 0.0);
    log_validity = where(valid, 0.0, -kInfinity);
  }
};

/// log r and r - 1 for one and the same r, so that rounding in r cancels from their difference.
template <class T>
struct Ratio {
  T logarithm;
  T excess;
};

template <class T>
Ratio<T> ratio_of(const T& x, const T& unit) {
  const T ratio = x / unit;
  return {log(ratio), ratio - 1.0};
}
Ratio<Expression> ratio_of(const Expression& x, const Expression& unit);

/// log(C(s + f, s) p^s q^f) for s successes and f failures, which need not be whole. Each count is
/// compared with its mean, as in Loader's saddle-point form, so no large terms cancel. The two
/// exponentials add up to nothing but the rounding of the logarithms, which they take away.
template <class S>
S log_binomial_mass(const S& s, const S& f, const S& log_p, const S& log_q) {
  const auto both = simplified(s) > 0.0 && simplified(f) > 0.0;
  const S of_successes = log_p + where(both, log1p(f / s), 0.0);
  const S of_failures = log_q + where(both, log1p(s / f), 0.0);
  const S rest = log_factorial_rest(S(s + f)) - log_factorial_rest(s) - log_factorial_rest(f);
  return times_log(s, of_successes) - where(both, s, 0.0) * expm1(of_successes) +
         (times_log(f, of_failures) - where(both, f, 0.0) * expm1(of_failures)) +
         where(both, rest, 0.0);
}

template <class Y, class T>
auto negative_binomial_cdf(const Y& y, const T& mean, const T& size) {
  using S = Common<Y, T>;
  const S count = floor(S(y));
  const S odds = mean / size;
  return where(count < 0.0, 0.0,
               incomplete_beta(S(size), count + 1.0, 1.0 / (1.0 + odds), 1.0 / (1.0 + 1.0 / odds)));
}

MOMENTA_HD inline bool any(bool condition) { return condition; }

/// The same as draw_count(), by the normal law with a term for its skew, where that is below 1e-5
/// and the deviation above a million. NaN elsewhere.
template <class T>
MOMENTA_HD T draw_huge_count(const T& uniform, const T& a, const T& b) {
  constexpr int kNewtonSteps = 40;  // In a far tail each gains only 1 / z.
  const T mean = (a + b) / (1.0 - a);
  const T deviation = sqrt(mean / (1.0 - a));
  const T lean = (1.0 + a) / (1.0 - a);
  const auto suits = deviation > 1e6 && abs(lean) < 1e-5 * deviation;
  if (!any(suits)) return T(kMissing);
  T z = 0.0;
  for (int k = 0; k < kNewtonSteps; ++k)
    z = z - (normal_cdf(z) - uniform) * exp(0.5 * (z * z + kLogTwoPi));
  return where(suits, floor(mean + deviation * z + lean * (z * z - 1.0) / 6.0 + 0.5), T(kMissing));
}

/// Draws a count whose masses obey p(k) = (a + b / k) p(k - 1), as Poisson, binomial and negative
/// binomial ones do, by spending the uniform variate on the mode and then on its neighbours in
/// turn. That takes a few standard deviations' worth of turns; past kMostTurns the result is NaN.
template <class T>
MOMENTA_HD T draw_count(T uniform, T mode, T mass_at_mode, T a, T b) {
  constexpr int kMostTurns = 10'000'000;
  constexpr double kNegligible = 1e-18;  // What rounding leaves of the variate stays at the mode.
  const T huge = draw_huge_count(uniform, a, b);
  T count = where(huge >= 0.0, huge, where(mass_at_mode > 0.0, mode, T(kMissing)));
  T above = mass_at_mode;
  T below = mass_at_mode;
  T left = where(huge >= 0.0, T(0.0), uniform - mass_at_mode);
  for (int turn = 1; any(left > 0.0 && above + below > kNegligible); ++turn) {
    const T high = mode + static_cast<double>(turn);
    const T low = mode - static_cast<double>(turn);
    if (turn > kMostTurns) return where(left > 0.0 && above + below > kNegligible, kMissing, count);
    left = where(above + below > kNegligible, left, 0.0);
    above = above * max(a + b / high, T(0.0));
    below = where(low >= 0.0, below * (low + 1.0) / (a * (low + 1.0) + b), 0.0);
    count = where(left > 0.0 && left <= above, high, count);
    left = left - above;
    count = where(left > 0.0 && left <= below, low, count);
    left = left - below;
  }
  return count;
}

Expression draw_count(const Expression& uniform, const Expression& mode,
                      const Expression& mass_at_mode, const Expression& a, const Expression& b);

}  // namespace momenta::detail
