// The mean, the variance and the tails of each built-in law of one component.
#pragma once

#include <array>

#include "momenta/more_laws.hpp"

namespace momenta::detail {

template <class T>
using MeanAndVariance = std::array<T, 2>;

/// A law of your own may have `mean_and_variance()`, which gives the two in an array.
template <class Law>
auto mean_and_variance(const Law& law) -> decltype(law.mean_and_variance()) {
  return law.mean_and_variance();
}

template <class T>
MeanAndVariance<T> mean_and_variance(const Normal<T>& law) {
  return {law.mean, law.variance};
}

template <class T>
MeanAndVariance<T> mean_and_variance(const LogNormal<T>& law) {
  const T mean = exp(law.logarithm.mean + 0.5 * law.logarithm.variance);
  return {mean, square(mean) * expm1(law.logarithm.variance)};
}

template <class T>
MeanAndVariance<T> mean_and_variance(const StudentT<T>& law) {
  return {where(law.freedom > 1.0, law.location, T(kMissing)),
          where(law.freedom > 2.0, square(law.scale) * law.freedom / (law.freedom - 2.0),
                T(kInfinity))};
}

template <class T>
MeanAndVariance<T> mean_and_variance(const Poisson<T>& law) {
  return {law.rate, law.rate};
}

template <class T>
MeanAndVariance<T> mean_and_variance(const Binomial<T>& law) {
  return {law.trials * exp(law.log_success), law.trials * exp(law.log_success + law.log_failure)};
}

template <class T>
MeanAndVariance<T> mean_and_variance(const Bernoulli<T>& law) {
  return mean_and_variance(law.trial);
}

template <class T>
MeanAndVariance<T> mean_and_variance(const NegativeBinomial<T>& law) {
  return {law.mean, law.mean + square(law.mean) / law.size};
}

/// log P(Y <= y) and log P(Y >= y), each with its digits far out in its own tail.
using LogTails = std::array<Expression, 2>;

LogTails log_tails(const Normal<Expression>& law, const Expression& y);
LogTails log_tails(const LogNormal<Expression>& law, const Expression& y);
LogTails log_tails(const StudentT<Expression>& law, const Expression& y);
LogTails log_tails(const Poisson<Expression>& law, const Expression& y);
LogTails log_tails(const Binomial<Expression>& law, const Expression& y);
LogTails log_tails(const NegativeBinomial<Expression>& law, const Expression& y);
LogTails log_tails(const Gamma<Expression>& law, const Expression& y);

}  // namespace momenta::detail
