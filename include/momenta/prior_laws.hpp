// Three laws that mostly serve as priors, though an observation may have them too. momenta.hpp
// leaves them out, since a program may well have laws of its own by these names.
#pragma once

#include "momenta/more_laws.hpp"

namespace momenta {

template <class T>
struct Uniform {
  T lower;
  T upper;

  Uniform(detail::Given<T> from, detail::Given<T> to) : lower(from), upper(to) {}

  template <class Y>
  auto log_density(const Y& y) const {
    using S = detail::Common<T, Y>;
    return where(S(y) >= S(lower) && S(y) <= S(upper), S(-log(upper - lower)), -kInfinity);
  }
  auto sample(auto& random) const { return lower + (upper - lower) * random.uniform(); }
  template <class Y>
  auto cdf(const Y& y) const {
    using S = detail::Common<T, Y>;
    return min(max(S((y - lower) / (upper - lower)), S(0.0)), S(1.0));
  }
  std::array<T, 2> mean_and_variance() const {
    return {0.5 * (lower + upper), square(upper - lower) / 12.0};
  }
};
template <class A, class B>
Uniform(A, B) -> Uniform<detail::Common<A, B>>;

template <class T>
struct Exponential {
  T mean;

  explicit Exponential(detail::Given<T> mean_value) : mean(mean_value) {}

  template <class Y>
  auto log_density(const Y& y) const {
    using S = detail::Common<T, Y>;
    return where(S(y) >= 0.0, S(-y / mean - log(mean)), -kInfinity);
  }
  auto sample(auto& random) const { return -mean * log(random.uniform()); }
  template <class Y>
  auto cdf(const Y& y) const {
    using S = detail::Common<T, Y>;
    return S(-expm1(-max(S(y), S(0.0)) / mean));
  }
  std::array<T, 2> mean_and_variance() const { return {mean, square(mean)}; }
};
template <class A>
Exponential(A) -> Exponential<detail::Common<A, A>>;

/// Its density goes as y^(a - 1) (1 - y)^(b - 1).
template <class T>
struct Beta {
  T a;
  T b;

  Beta(detail::Given<T> first, detail::Given<T> second) : a(first), b(second) {}

  template <class Y>
  auto log_density(const Y& y) const {
    using S = detail::Common<T, Y>;
    const S log_beta = log_gamma(a) + log_gamma(b) - log_gamma(a + b);
    return where(S(y) > 0.0 && S(y) < 1.0, S((a - 1.0) * log(y) + (b - 1.0) * log1p(-y) - log_beta),
                 -kInfinity);
  }
  auto sample(auto& random) const {
    const auto first = Gamma<T>(a, 1.0).sample(random);
    return first / (first + Gamma<T>(b, 1.0).sample(random));
  }
  template <class Y>
  auto cdf(const Y& y) const {
    using S = detail::Common<T, Y>;
    const S at = min(max(S(y), S(0.0)), S(1.0));
    return detail::incomplete_beta(S(a), S(b), at, S(1.0 - at));
  }
  std::array<T, 2> mean_and_variance() const {
    return {a / (a + b), a * b / (square(a + b) * (a + b + 1.0))};
  }
};
template <class A, class B>
Beta(A, B) -> Beta<detail::Common<A, B>>;

}  // namespace momenta
