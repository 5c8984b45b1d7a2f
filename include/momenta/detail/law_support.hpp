// What the laws of laws.hpp share.
#pragma once

#include <cstddef>
#include <type_traits>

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
  return count * max(S(logarithm), where(S(count) == 0.0, -1e300, -kInfinity));
}

/// `log_mass` if y is a whole number from 0 to `most`, and minus infinity otherwise.
template <class T, class Y, class Most>
T if_count(const Y& y, const Most& most, const T& log_mass) {
  const T count = y;
  return where(count >= 0.0 && count <= T(most) && floor(count) == count, log_mass, -kInfinity);
}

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

/// The lower Cholesky factor of a positive semi-definite matrix; a zero pivot gives a zero column.
/// Any other matrix gives a NaN.
template <class T, std::size_t Size>
Matrix<T, Size> cholesky(const Matrix<T, Size>& matrix) {
  constexpr double kRounding = 1e-14;
  constexpr double kMagnified = 1e-6;  // What small pivots before it can make of that.
  Matrix<T, Size> factor{};
  for (std::size_t j = 0; j < Size; ++j) {
    for (std::size_t i = j; i < Size; ++i) {
      T rest = matrix[i][j];
      for (std::size_t k = 0; k < j; ++k) rest = rest - factor[i][k] * factor[j][k];
      const auto no_pivot = rest <= kRounding * matrix[j][j] && rest >= -kMagnified * matrix[j][j];
      const auto nothing = square(rest) <= kMagnified * matrix[i][i] * matrix[j][j];
      factor[i][j] =
          i == j ? where(no_pivot, 0.0, sqrt(rest))
                 : where(factor[j][j] == 0.0, where(nothing, 0.0, kMissing), rest / factor[j][j]);
    }
  }
  return factor;
}

MOMENTA_HD inline bool any(bool condition) { return condition; }

/// Draws a count whose masses obey p(k) = (a + b / k) p(k - 1), as Poisson, binomial and negative
/// binomial ones do, by spending the uniform variate on the mode and then on its neighbours in
/// turn. That takes a few standard deviations' worth of turns; past kMostTurns the result is NaN.
template <class T>
MOMENTA_HD T draw_count(T uniform, T mode, T mass_at_mode, T a, T b) {
  constexpr int kMostTurns = 10'000'000;
  constexpr double kNegligible = 1e-18;  // What rounding leaves of the variate stays at the mode.
  T count = where(mass_at_mode > 0.0, mode, T(kMissing));
  T above = mass_at_mode;
  T below = mass_at_mode;
  T left = uniform - mass_at_mode;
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

double normal_cdf(double z);
double poisson_cdf(double count, double rate);

/// The regularised incomplete beta function I_x(a, b).
double incomplete_beta(double a, double b, double x);

}  // namespace momenta::detail
