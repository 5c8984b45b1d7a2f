// The mathematics of a normal law of several components, on containers of any size.
#pragma once

#include <cstddef>

#include "momenta/math.hpp"

namespace momenta::detail {

/// The mean of an entry of a covariance and its mirror image; `scale` is the product of their two
/// variances. It refuses two that plainly differ, as numbers or in a factor, or with one left out.
Expression symmetric(const Expression& below, const Expression& above, const Expression& scale);

template <class Rows>
void check_symmetry(Rows& matrix) {
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      matrix[i][j] = matrix[j][i] =
          symmetric(matrix[i][j], matrix[j][i], matrix[i][i] * matrix[j][j]);
    }
  }
}

/// A pivot's rounding, as a share of its diagonal entry, after some dozens of terms;
inline constexpr double kPivotRounding = 1e-14;

/// and what small pivots before it can make of that.
inline constexpr double kMostIndefinite = 1e-6;

/// The lower Cholesky factor of a positive semi-definite matrix; a zero pivot gives a zero column.
/// Any other matrix gives a NaN.
template <class Rows>
Rows cholesky(const Rows& matrix) {
  const auto entry = [&](std::size_t i, std::size_t j) { return simplified(matrix[i][j]); };
  Rows factor = matrix;
  for (std::size_t j = 0; j < matrix.size(); ++j) {
    for (std::size_t i = j; i < matrix.size(); ++i) {
      if (i > j) factor[j][i] = 0.0;
      auto rest = entry(i, j);
      for (std::size_t k = 0; k < j; ++k) rest = rest - factor[i][k] * factor[j][k];
      const auto no_pivot =
          rest <= kPivotRounding * entry(j, j) && rest >= -kMostIndefinite * entry(j, j);
      const auto nothing = square(rest) <= kMostIndefinite * entry(i, i) * entry(j, j);
      factor[i][j] =
          i == j ? where(no_pivot, 0.0, sqrt(rest))
                 : where(factor[j][j] == 0.0, where(nothing, 0.0, kMissing), rest / factor[j][j]);
    }
  }
  return factor;
}

/// A missing component is given unit variance, no correlation and no residual.
template <class Rows, class Values>
auto joint_normal_log_density(Rows covariance, Values residual, const Values& present) {
  for (std::size_t i = 0; i < residual.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j)
      covariance[i][j] = where(present[i] * present[j] > 0.0, covariance[i][j], i == j ? 1.0 : 0.0);
  }
  const Rows factor = cholesky(covariance);
  typename Values::value_type sum = 0.0;
  for (std::size_t i = 0; i < residual.size(); ++i) {
    auto rest = where(present[i] > 0.0, residual[i], 0.0);
    for (std::size_t j = 0; j < i; ++j) rest = rest - factor[i][j] * residual[j];
    residual[i] = rest / factor[i][i];
    sum = sum - 0.5 * square(residual[i]) - (log(factor[i][i]) + 0.5 * kLogTwoPi * present[i]);
  }
  return sum;
}

/// Adds a draw to `zeros`, and returns that.
template <class Draw>
Draw draw_joint_normal(Draw zeros, const auto& mean, const auto& covariance, auto& random) {
  const auto factor = cholesky(covariance);
  for (std::size_t j = 0; j < zeros.size(); ++j) {
    const auto noise = random.normal();
    for (std::size_t i = j; i < zeros.size(); ++i) zeros[i] = zeros[i] + factor[i][j] * noise;
    zeros[j] = zeros[j] + mean[j];
  }
  return zeros;
}

}  // namespace momenta::detail
