// Laws of an observation. A model names one, and it serves as density, sampler and distribution.
//
// A law of your own is any struct with `log_density(y)`. With `sample(random)` it can be simulated:
// `random.uniform()` and `random.normal()` give independent variates. With `cdf(y)` it has
// residuals; a law on the whole numbers also declares `static constexpr bool kCounts = true`.
#pragma once

#include <cstddef>
#include <numbers>
#include <tuple>

#include "momenta/detail/joint_normal.hpp"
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
  auto cdf(const auto& y) const { return detail::normal_cdf((y - mean) / sqrt(variance)); }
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
  template <class Y>
  auto cdf(const Y& y) const {
    const detail::Common<T, Y> at = y;
    return where(at > 0.0, logarithm.cdf(log(at)), 0.0);
  }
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
    using detail::log_factorial_rest;
    const T half = 0.5 * freedom;
    const T power = half + 0.5;
    // log Γ(power) - log Γ(half) - log(half) / 2, with the parts that cancel taken out.
    const T gammas = log_factorial_rest(power) - log_factorial_rest(half) +
                     ((half - 0.5) * log1p(0.5 / half) - 0.5);
    const T constant = gammas - 0.5 * detail::kLogTwoPi - log(scale);
    return constant - power * log1p(square((y - location) / scale) / freedom);
  }
  /// The radius of a bivariate t has a closed-form quantile (Bailey, 1994).
  auto sample(auto& random) const {
    const auto radius = sqrt(freedom * expm1(-2.0 * log(random.uniform()) / freedom));
    return location + scale * radius * cos(2 * std::numbers::pi * random.uniform());
  }
  template <class Y>
  auto cdf(const Y& y) const {
    using S = detail::Common<T, Y>;
    const S odds = square((y - location) / scale) / freedom;
    const S tail = 0.5 * detail::incomplete_beta(S(0.5 * freedom), S(0.5), 1.0 / (1.0 + odds),
                                                 1.0 / (1.0 + 1.0 / odds));
    return where(S(y) < location, tail, 1.0 - tail);
  }
};
template <class A, class B, class C>
StudentT(A, B, C) -> StudentT<detail::Common<A, B, C>>;

template <class T>
struct Poisson {
  static constexpr bool kCounts = true;
  T rate;

  explicit Poisson(detail::Given<T> mean) : rate(mean) {}

  /// The rate is compared with the count, so that no large terms cancel.
  template <class Y>
  auto log_density(const Y& y) const {
    using S = detail::Common<T, Y>;
    const detail::Count<S> count(y);
    const S unit = max(count.value, S(1.0));
    const auto [logarithm, excess] = detail::ratio_of(S(rate), unit);
    return detail::times_log(count.value, logarithm) - unit * excess +
           (count.log_validity - detail::log_factorial_rest(count.value) - (unit - count.value));
  }
  auto sample(auto& random) const {
    using S = decltype(rate * random.uniform());
    const T mode = floor(detail::simplified(rate));
    return detail::draw_count(S(random.uniform()), S(mode), S(exp(log_density(mode))), S(0.0),
                              S(rate));
  }
  auto cdf(const auto& y) const {
    return detail::negative_binomial_cdf(y, rate, T(detail::kHugeSize));
  }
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
        // At zero, `min` and `max` take their first argument and `abs` its own, so in this order
        // all three take the derivatives of the positive side.
        log_success(min(T(0.0), logit.value) - log1p(exp(-abs(logit.value)))),
        log_failure(-softplus(logit.value)) {}

  template <class Y>
  auto log_density(const Y& y) const {
    using S = detail::Common<T, Y>;
    const detail::Count<S> count(y, trials);
    const S failures = max(S(trials) - count.value, S(0.0));
    return detail::log_binomial_mass<S>(count.value, failures, log_success, log_failure) +
           count.log_validity;
  }
  auto sample(auto& random) const {
    using S = decltype(trials * random.uniform());
    const T mode = detail::simplified(
        min(floor(detail::simplified((trials + 1.0) * exp(log_success))), trials));
    const T odds = exp(min(log_success - log_failure, T(200.0)));
    return detail::draw_count(S(random.uniform()), S(mode), S(exp(log_density(mode))), S(-odds),
                              S((trials + 1.0) * odds));
  }
  template <class Y>
  auto cdf(const Y& y) const {
    using S = detail::Common<T, Y>;
    const S count = floor(S(y));
    const S between = detail::incomplete_beta(trials - count, count + 1.0, S(exp(log_failure)),
                                              S(exp(log_success)));
    return where(count < 0.0, 0.0, where(count >= trials, 1.0, between));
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

  template <class Y>
  auto log_density(const Y& y) const {
    const detail::Count<detail::Common<T, Y>> count(y, 1.0);
    return detail::times_log(count.value, trial.log_success) +
           detail::times_log(1.0 - count.value, trial.log_failure) + count.log_validity;
  }
  auto sample(auto& random) const {
    const auto margin = trial.log_success - log(random.uniform());
    const auto outcome = where(detail::simplified(margin) > 0.0, 1.0, 0.0);
    using S = decltype(outcome);
    return where(S(detail::simplified(trial.log_success)) <= 0.0, outcome, kMissing);
  }
  auto cdf(const auto& y) const { return trial.cdf(y); }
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

  /// y successes come before the failure number `size`.
  template <class Y>
  auto log_density(const Y& y) const {
    using S = detail::Common<T, Y>;
    const detail::Count<S> count(y);
    const T log_failure = -log1p(mean / size);
    const T log_success = log(mean) - log(size) + log_failure;
    return detail::log_binomial_mass<S>(count.value, size, log_success, log_failure) +
           (count.log_validity - log1p(count.value / size));
  }
  auto sample(auto& random) const {
    using S = decltype(mean * random.uniform());
    const T mode = floor(detail::simplified(max(mean * (size - 1.0) / size, T(0.0))));
    const T ratio = mean / (mean + size);
    return detail::draw_count(S(random.uniform()), S(mode), S(exp(log_density(mode))), S(ratio),
                              S((size - 1.0) * ratio));
  }
  auto cdf(const auto& y) const { return detail::negative_binomial_cdf(y, mean, size); }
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

  template <class Y>
  Y log_density(const Vector<Y, Size>& y, const Vector<Y, Size>& present) const {
    Matrix<Y, Size> matrix;
    Vector<Y, Size> residual;
    for (std::size_t i = 0; i < Size; ++i) {
      matrix[i] = covariance[i];
      residual[i] = y[i] - mean[i];
    }
    return detail::joint_normal_log_density(matrix, residual, present);
  }
  auto sample(auto& random) const {
    using Draw = Vector<decltype(random.normal()), Size>;
    return detail::draw_joint_normal(Draw{}, mean, covariance, random);
  }
  void for_each_marginal(auto visit) const {
    for (std::size_t i = 0; i < Size; ++i) visit(i, Normal<T>(mean[i], covariance[i][i]));
  }
};

}  // namespace momenta
