// Laws of an observation. A model names one, and it serves as density, sampler and distribution.
//
// A law of your own is any struct with `log_density(y)`. With `sample(random)` it can be simulated:
// `random.uniform()` and `random.normal()` give independent variates. With `cdf(y)` it has
// residuals; a law on the whole numbers also declares `static constexpr bool kCounts = true`.
#pragma once

#include <cstddef>
#include <numbers>
#include <tuple>

#include "momenta/detail/law_support.hpp"
#include "momenta/math.hpp"

namespace momenta {

/// Also a law of the state, where the variance may be zero.
template <class T>
struct Normal {
  T mean;
  T variance;

  Normal(detail::Given<T> mean_value, detail::Given<T> variance_value)
      : mean(mean_value), variance(variance_value) {}

  auto log_density(const auto& y) const {
    return -0.5 * (square(y - mean) / variance + (log(variance) + detail::kLogTwoPi));
  }
  auto sample(auto& random) const { return mean + sqrt(variance) * random.normal(); }
  double cdf(double y) const { return detail::normal_cdf((y - mean) / sqrt(variance)); }
};
template <class A, class B>
Normal(A, B) -> Normal<detail::Common<A, B>>;

/// The law of exp(Z), where Z is normal with the given mean and variance.
template <class T>
struct LogNormal {
  Normal<T> logarithm;

  LogNormal(detail::Given<T> log_mean, detail::Given<T> log_variance)
      : logarithm(log_mean, log_variance) {}

  template <class Y>
  auto log_density(const Y& y) const {
    using S = detail::Common<T, Y>;
    return where(S(y) > 0.0, logarithm.log_density(log(y)) - log(y), -kInfinity);
  }
  auto sample(auto& random) const { return exp(logarithm.sample(random)); }
  double cdf(double y) const { return y > 0 ? logarithm.cdf(log(y)) : 0; }
};
template <class A, class B>
LogNormal(A, B) -> LogNormal<detail::Common<A, B>>;

/// location + scale * t, where t has `freedom` degrees of freedom.
template <class T>
struct StudentT {
  T freedom;
  T location;
  T scale;

  StudentT(detail::Given<T> degrees, detail::Given<T> centre, detail::Given<T> width)
      : freedom(degrees), location(centre), scale(width) {}

  auto log_density(const auto& y) const {
    const T power = 0.5 * (freedom + 1.0);
    const T constant = log_gamma(power) - log_gamma(T(0.5 * freedom)) -
                       0.5 * log(std::numbers::pi * freedom) - log(scale);
    return constant - power * log1p(square((y - location) / scale) / freedom);
  }
  /// The radius of a bivariate t has a closed-form quantile (Bailey, 1994).
  auto sample(auto& random) const {
    const auto radius = sqrt(freedom * expm1(-2.0 * log(random.uniform()) / freedom));
    return location + scale * radius * cos(2 * std::numbers::pi * random.uniform());
  }
  double cdf(double y) const {
    const double t = (y - location) / scale;
    const double tail = detail::incomplete_beta(freedom / 2, 0.5, freedom / (freedom + t * t)) / 2;
    return t < 0 ? tail : 1 - tail;
  }
};
template <class A, class B, class C>
StudentT(A, B, C) -> StudentT<detail::Common<A, B, C>>;

template <class T>
struct Poisson {
  static constexpr bool kCounts = true;
  T rate;

  explicit Poisson(detail::Given<T> mean) : rate(mean) {}

  auto log_density(const auto& y) const {
    return detail::if_count(y, kInfinity,
                            detail::times_log(y, log(rate)) - rate - log_gamma(y + 1.0));
  }
  auto sample(auto& random) const {
    using S = decltype(rate * random.uniform());
    const T mode = floor(rate);
    return detail::draw_count(S(random.uniform()), S(mode), S(exp(log_density(mode))), S(0.0),
                              S(rate));
  }
  double cdf(double y) const { return detail::poisson_cdf(floor(y), rate); }
};
template <class A>
Poisson(A) -> Poisson<detail::Common<A>>;

/// A probability given as log(p / (1 - p)), which stays exact where p would round to 0 or 1.
template <class T>
struct Logit {
  T value;
  explicit Logit(detail::Given<T> log_odds) : value(log_odds) {}
};
template <class A>
Logit(A) -> Logit<detail::Common<A>>;

template <class T>
struct Binomial {
  static constexpr bool kCounts = true;
  T trials;
  T log_success;
  T log_failure;

  Binomial(detail::Given<T> count, detail::Given<T> probability)
      : trials(count), log_success(log(probability)), log_failure(log1p(-probability)) {}
  Binomial(detail::Given<T> count, const Logit<T>& logit)
      : trials(count),
        log_success(min(logit.value, T(0.0)) - softplus(T(-abs(logit.value)))),
        log_failure(min(-logit.value, T(0.0)) - softplus(T(-abs(logit.value)))) {}

  auto log_density(const auto& y) const {
    const auto ways = log_gamma(T(trials + 1.0)) - log_gamma(y + 1.0) - log_gamma(trials - y + 1.0);
    return detail::if_count(
        y, trials,
        ways + detail::times_log(y, log_success) + detail::times_log(trials - y, log_failure));
  }
  auto sample(auto& random) const {
    using S = decltype(trials * random.uniform());
    const T mode = min(floor((trials + 1.0) * exp(log_success)), trials);
    const T odds = exp(min(log_success - log_failure, T(200.0)));
    return detail::draw_count(S(random.uniform()), S(mode), S(exp(log_density(mode))), S(-odds),
                              S((trials + 1.0) * odds));
  }
  double cdf(double y) const {
    if (y < 0 || y >= trials) return y < 0 ? 0 : 1;
    return detail::incomplete_beta(trials - floor(y), floor(y) + 1, exp(log_failure));
  }
};
template <class A, class B>
Binomial(A, B) -> Binomial<detail::Common<A, B>>;
template <class A, class B>
Binomial(A, Logit<B>) -> Binomial<B>;

template <class T>
struct Bernoulli {
  static constexpr bool kCounts = true;
  Binomial<T> trial;

  explicit Bernoulli(detail::Given<T> probability) : trial(1.0, probability) {}
  explicit Bernoulli(const Logit<T>& logit) : trial(1.0, logit) {}

  auto log_density(const auto& y) const {
    return detail::if_count(
        y, 1.0,
        detail::times_log(y, trial.log_success) + detail::times_log(1.0 - y, trial.log_failure));
  }
  auto sample(auto& random) const {
    const auto margin = trial.log_success - log(random.uniform());
    const auto outcome = where(margin > 0.0, 1.0, 0.0);
    using S = decltype(outcome);
    return where(S(trial.log_success) <= 0.0, outcome, kMissing);
  }
  double cdf(double y) const { return trial.cdf(y); }
};
template <class A>
Bernoulli(A) -> Bernoulli<detail::Common<A>>;
template <class A>
Bernoulli(Logit<A>) -> Bernoulli<A>;

/// Counts with the given mean, and variance mean + mean² / size.
template <class T>
struct NegativeBinomial {
  static constexpr bool kCounts = true;
  T mean;
  T size;

  NegativeBinomial(detail::Given<T> mean_value, detail::Given<T> size_value)
      : mean(mean_value), size(size_value) {}

  auto log_density(const auto& y) const {
    const auto ways = log_gamma(y + size) - log_gamma(size) - log_gamma(y + 1.0);
    return detail::if_count(
        y, kInfinity,
        ways + detail::times_log(y, log(mean) - log(size)) - (y + size) * log1p(mean / size));
  }
  auto sample(auto& random) const {
    using S = decltype(mean * random.uniform());
    const T mode = floor(max(mean * (size - 1.0) / size, T(0.0)));
    const T ratio = mean / (mean + size);
    return detail::draw_count(S(random.uniform()), S(mode), S(exp(log_density(mode))), S(ratio),
                              S((size - 1.0) * ratio));
  }
  double cdf(double y) const {
    return y < 0 ? 0 : detail::incomplete_beta(size, floor(y) + 1, size / (size + mean));
  }
};
template <class A, class B>
NegativeBinomial(A, B) -> NegativeBinomial<detail::Common<A, B>>;

/// An observation of several components that are independent given the state.
template <class... Laws>
struct Independent {
  static constexpr std::size_t kSize = sizeof...(Laws);
  std::tuple<Laws...> laws;

  explicit Independent(const Laws&... components) : laws(components...) {}

  /// `present` is 1 for each component that was observed, and 0 for the others.
  template <class Y>
  Y log_density(const Vector<Y, kSize>& y, const Vector<Y, kSize>& present) const {
    Y sum = 0.0;
    for_each_marginal([&](std::size_t i, const auto& law) {
      sum = sum + where(present[i] > 0.0, law.log_density(y[i]), 0.0);
    });
    return sum;
  }
  auto sample(auto& random) const requires(detail::Samples<Laws, decltype(random)>&&...) {
    using S = decltype(random.uniform());
    return std::apply([&](const auto&... law) { return Vector<S, kSize>{law.sample(random)...}; },
                      laws);
  }
  /// Calls visit(index, law) for each component.
  void for_each_marginal(auto visit) const {
    std::size_t i = 0;
    std::apply([&](const auto&... law) { (visit(i++, law), ...); }, laws);
  }
};

/// Also a law of the state, where the covariance may be singular.
template <class T, std::size_t Size>
struct MultivariateNormal {
  static constexpr std::size_t kSize = Size;
  Vector<T, Size> mean;
  Matrix<T, Size> covariance;

  MultivariateNormal(const Vector<T, Size>& mean_vector, const Matrix<T, Size>& covariance_matrix)
      : mean(mean_vector), covariance(covariance_matrix) {
    if constexpr (std::is_same_v<T, Expression>) detail::check_symmetry(covariance);
  }

  /// A missing component is given unit variance, no correlation and no residual.
  template <class Y>
  Y log_density(const Vector<Y, Size>& y, const Vector<Y, Size>& present) const {
    Matrix<Y, Size> observed{};
    for (std::size_t i = 0; i < Size; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        observed[i][j] = where(present[i] * present[j] > 0.0, covariance[i][j], i == j ? 1.0 : 0.0);
      }
    }
    const Matrix<Y, Size> factor = detail::cholesky(observed);
    Vector<Y, Size> white{};
    Y sum = 0.0;
    for (std::size_t i = 0; i < Size; ++i) {
      Y rest = where(present[i] > 0.0, y[i] - mean[i], 0.0);
      for (std::size_t j = 0; j < i; ++j) rest = rest - factor[i][j] * white[j];
      white[i] = rest / factor[i][i];
      sum =
          sum - 0.5 * square(white[i]) - (log(factor[i][i]) + 0.5 * detail::kLogTwoPi * present[i]);
    }
    return sum;
  }
  auto sample(auto& random) const {
    using S = decltype(random.normal());
    const Matrix<T, Size> factor = detail::cholesky(covariance);
    Vector<S, Size> draw{};
    for (std::size_t j = 0; j < Size; ++j) {
      const S noise = random.normal();
      for (std::size_t i = j; i < Size; ++i) draw[i] = draw[i] + factor[i][j] * noise;
      draw[j] = draw[j] + mean[j];
    }
    return draw;
  }
  void for_each_marginal(auto visit) const {
    for (std::size_t i = 0; i < Size; ++i) visit(i, Normal<T>(mean[i], covariance[i][i]));
  }
};

}  // namespace momenta
