// Laws of an observation that is positive, an angle, censored or padded with zeros. Mixture, from
// state_laws.hpp, serves too.
#pragma once

#include <numbers>
#include <utility>

#include "momenta/laws.hpp"

namespace momenta {

/// The same angle, in (-π, π].
template <class T>
MOMENTA_HD T wrapped(const T& angle) {
  return angle + detail::kTurn * floor(0.5 - angle * (1 / detail::kTurn));
}

template <class T>
struct Gamma {
  T shape;
  T scale;

  Gamma(detail::Given<T> shape_value, detail::Given<T> scale_value)
      : shape(shape_value), scale(scale_value) {}

  /// y is compared with the mean, so that no large terms cancel.
  template <class Y>
  auto log_density(const Y& y) const {
    using S = detail::Common<T, Y>;
    const auto [logarithm, excess] = detail::ratio_of(S(y), S(shape * scale));
    return where(
        S(y) > 0.0,
        shape * (logarithm - excess) + (log(shape) - detail::log_factorial_rest(shape) - log(S(y))),
        -kInfinity);
  }
  /// Marsaglia and Tsang's method (2000) for one more than the shape. Each try passes 19 times
  /// in 20.
  auto sample(auto& random) const {
    constexpr int kTries = 8;
    using S = decltype(shape * random.uniform());
    const T d = shape + 2.0 / 3;
    S drawn = d;
    for (int k = 0; k < kTries; ++k) {
      const S z = random.normal();
      const S root = 1.0 + z / sqrt(9.0 * d);
      const S v = root * root * root;
      drawn = where(
          detail::simplified(S(0.5 * z * z + d * (1.0 - v + log(v)) - log(random.uniform()))) > 0.0,
          d * v, drawn);
    }
    return scale * max(drawn * exp(log(random.uniform()) / shape), S(1e-300));
  }
  template <class Y>
  auto cdf(const Y& y) const {
    using S = detail::Common<T, Y>;
    const S odds = max(S(y), S(0.0)) / scale / detail::kHugeSize;
    return detail::incomplete_beta(S(shape), S(detail::kHugeSize), S(odds / (1.0 + odds)),
                                   S(1.0 / (1.0 + odds)));
  }
  std::array<T, 2> mean_and_variance() const { return {shape * scale, shape * square(scale)}; }
};
template <class A, class B>
Gamma(A, B) -> Gamma<detail::Common<A, B>>;

/// A normal angle in radians, in whatever turn it is written. Also a law of a state in kCircle.
template <class T>
struct WrappedNormal {
  static constexpr bool kAngles = true;
  T mean;
  T variance;

  WrappedNormal(detail::Given<T> mean_value, detail::Given<T> variance_value)
      : mean(mean_value), variance(variance_value) {}

  /// A sum over turns for a narrow law, and a Fourier series for a wide one.
  template <class Y>
  auto log_density(const Y& y) const {
    using S = detail::Common<T, Y>;
    using detail::kTurn;
    const S gap = wrapped(detail::simplified(S(y - mean)));
    S others = 0.0;
    for (const double turn : {-kTurn, kTurn, 2 * kTurn})
      others = others + exp(turn * (abs(gap) - 0.5 * turn) / variance);
    S series = 0.0;
    for (const double n : {1.0, 2.0, 3.0})
      series = series + 2.0 * exp(-0.5 * n * n * variance) * cos(n * gap);
    return where(S(variance) < 3.0, Normal<T>(0.0, variance).log_density(gap) + log1p(others),
                 log1p(series) - detail::kLogTwoPi);
  }
  auto sample(auto& random) const {
    return wrapped(detail::simplified(mean + sqrt(variance) * random.normal()));
  }

  /// From -π. It gains 1 with every turn.
  template <class Y>
  auto cdf(const Y& y) const {
    using S = detail::Common<T, Y>;
    constexpr double kPi = std::numbers::pi;
    const auto up_to = [&](const S& end) {
      const S gap = wrapped(detail::simplified(S(end - mean)));
      S narrow = -1.0;
      for (const double turn : {-2 * kPi, 0.0, 2 * kPi})
        narrow = narrow + detail::normal_cdf(S((gap + turn) / sqrt(variance)));
      S wide = 0.5 + gap / (2 * kPi);
      for (const double n : {1.0, 2.0, 3.0, 4.0})
        wide = wide + exp(-0.5 * n * n * variance) * sin(n * gap) / (n * kPi);
      return S((end - mean - gap) / (2 * kPi) + where(S(variance) < 2.0, narrow, wide));
    };
    return S(up_to(y) - up_to(-kPi));
  }
  std::array<T, 2> mean_and_variance() const { return {mean, variance}; }
};
template <class A, class B>
WrappedNormal(A, B) -> WrappedNormal<detail::Common<A, B>>;

/// A value at or below `lower` means only that, and likewise `upper`. Either may be infinite.
template <class Law>
struct Censored {
  Law law;
  Expression lower, upper;

  Censored(Law inner, const Expression& lower_limit, const Expression& upper_limit = kInfinity)
      : law(std::move(inner)), lower(lower_limit), upper(upper_limit) {}
};

/// Zero with that probability, and otherwise the law.
template <class Law>
struct ZeroInflated {
  Expression probability;
  Law law;

  ZeroInflated(const Expression& chance, Law inner) : probability(chance), law(std::move(inner)) {}
};

}  // namespace momenta
