// A shift, a shear or a change of units acts on the generating function Σ E[X^n] θ^n / n! as a few
// sums along one axis. The same sums over absolute values bound what becomes of the rounding in the
// given moments, which the shift to the mean can magnify without limit.
#include "src/methods/moments/standardise.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "kernels/law/frame.hpp"
#include "kernels/quadrature/recurrence.hpp"
#include "src/program/hermite_tables.hpp"

namespace momenta::detail {
namespace {

class GeneratingFunction {
 public:
  GeneratingFunction(const Shape& shape, std::span<const double> moments)
      : shape_(shape), tables_(HermiteTables::of(shape)), terms_(shape.cube(shape.degree() + 1)) {
    for (int axis = 0, stride = 1; axis < shape.states; stride *= shape.degree() + 1)
      stride_[axis++] = stride;
    for (int k = 0; k < shape.moments; ++k) {
      const long double term = moments[k] / (moments[0] * static_cast<long double>(factorial(k)));
      terms_[place(k)] = {term, std::abs(term) * std::numeric_limits<double>::epsilon()};
    }
  }

  /// The coefficient of θ_axis^power, times θ_other if there is another.
  double along(int axis, int power, int other = -1) const {
    return static_cast<double>(
        terms_[power * stride_[axis] + (other < 0 ? 0 : stride_[other])].value);
  }
  double error_along(int axis, int power) const {
    return static_cast<double>(terms_[power * stride_[axis]].error);
  }
  double operator[](int k) const { return static_cast<double>(terms_[place(k)].value); }

  /// Multiplies by exp(factor θ_axis^power).
  void times_exponential(int axis, int power, double factor) {
    combine(axis, power, power * stride_[axis],
            [&](int /*k*/, int turn) { return factor / static_cast<long double>(turn); });
  }

  /// X_axis gains factor X_other.
  void shear(int axis, int other, double factor) {
    combine(axis, 1, stride_[axis] - stride_[other], [&](int k, int turn) {
      return factor * static_cast<long double>(exponent(k, other) + turn) / turn;
    });
  }

  void scale(int axis, double factor) {
    std::vector<long double> powers(shape_.degree() + 1, 1);
    for (std::size_t n = 1; n < powers.size(); ++n) powers[n] = powers[n - 1] * factor;
    for (int k = 0; k < shape_.moments; ++k) {
      Term& term = terms_[place(k)];
      const long double power = powers[exponent(k, axis)];
      term = {term.value * power, term.error * std::abs(power)};
    }
  }

 private:
  struct Term {
    long double value = 0;
    long double error = 0;
  };

  int exponent(int k, int axis) const { return tables_.exponents[k * shape_.states + axis]; }
  double factorial(int k) const { return tables_.factorials[k]; }
  int place(int k) const {
    int at = 0;
    for (int axis = 0; axis < shape_.states; ++axis) at += exponent(k, axis) * stride_[axis];
    return at;
  }

  /// Each term gains those `step`, 2 `step`, ... places before it, while its exponent on the axis
  /// lasts at `power` a turn. ratio(term, turn) takes each one's weight to the next's.
  template <class Ratio>
  void combine(int axis, int power, int step, Ratio ratio) {
    const std::vector<Term> before = terms_;
    for (int k = 0; k < shape_.moments; ++k) {
      const int at = place(k);
      long double weight = 1;
      for (int turn = 1; turn * power <= exponent(k, axis); ++turn) {
        weight *= ratio(k, turn);
        terms_[at].value += weight * before[at - turn * step].value;
        terms_[at].error += std::abs(weight) * before[at - turn * step].error;
      }
    }
  }

  Shape shape_;
  const HermiteTables& tables_;
  SmallVector<int> stride_{};
  std::vector<Term> terms_;
};

/// The highest order at which the rounding in an axis's Hermite moments leaves its nodes in place.
/// An error in the moment of degree 2n - 1 moves the nodes of order n by itself over E[p_(n-1)²].
int determined_order(const GeneratingFunction& hermite, int axis, int order) {
  constexpr double kMostMovement = 1e-3;  // In standard deviations.
  constexpr double kLeastPivot = 1e-9;    // A smaller one is the quadrature's to judge.
  PerMoment<double> moments{};
  PerMoment<double> factorials{};
  for (int n = 0; n < 2 * order; ++n) {
    moments[n] = hermite.along(axis, n);
    factorials[n] = std::tgamma(n + 1.0);
  }
  const Recurrence<double> p(order, moments.data(), factorials.data(), 1.0, 0);
  for (int n = 2; n <= order && n <= p.sound_order + 1; ++n) {
    const double error = hermite.error_along(axis, 2 * n - 1) * factorials[2 * n - 1] +
                         hermite.error_along(axis, 2 * n - 2) * factorials[2 * n - 2];
    const double pivot = max(kLeastPivot * factorials[n - 1], std::abs(1 / p.inverse_norm[n - 1]));
    if (error > kMostMovement * pivot) return n - 1;
  }
  return order;
}

/// Moves X to its mean, and returns that with the covariance.
Spread<double> centre(int d, GeneratingFunction& moments) {
  SmallVector<double> mean{};
  for (int i = 0; i < d; ++i) moments.times_exponential(i, 1, -(mean[i] = moments.along(i, 1)));
  std::array<double, Spread<double>::sums(kMaxStates)> sums{1};
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j)
      sums[1 + d + triangle(i, j)] = (i == j ? 2 : 1) * moments.along(i, 1, j);
  }
  Spread<double> spread(d, sums);
  spread.mean = mean;
  for (int i = 0; i < d; ++i) {
    spread.rounding[i] += 2 * moments.error_along(i, 2);
    spread.noise[i] += 2 * moments.error_along(i, 2);
  }
  return spread;
}

}  // namespace

Standardised standardise(const Shape& shape, const Moments<double>& given,
                         const QuadratureOptions& options) {
  const int d = shape.states;
  GeneratingFunction moments(shape, given.values);
  for (int i = 0; i < std::ssize(given.scale); ++i) moments.scale(i, given.scale[i]);
  const Spread<double> spread = centre(d, moments);
  const Factor<double> factor(d, spread, options.frame);
  HermiteLaw law{d, shape.order, std::vector<double>(d), std::vector<double>(d * d), {}};
  bool negative = factor.indefinite && options.repair == Repair::kNone;
  for (int i = 0; i < d; ++i) {
    const double variance = spread.covariance[i][i];
    if (variance > spread.rounding[i] && variance <= kLeastFramedVariance)
      return {Status::kUnderflow};
    negative = negative || (factor.indefinite && variance < -spread.noise[i]);
    law.mean[i] = spread.mean[i] + (given.centre.empty() ? 0 : given.centre[i]);
    std::copy_n(factor.lower[i].begin(), i + 1, law.factor.begin() + i * d);
    for (int j = 0; j < i; ++j) moments.shear(i, j, -factor.lower[i][j]);
    moments.scale(i, factor.inverse[i][i]);
  }
  for (int i = 0; i < d; ++i) moments.times_exponential(i, 2, factor.inverse[i][i] > 0 ? -0.5 : 0);

  for (int k = 0; k < shape.moments; ++k) law.moments.push_back(moments[k]);
  const auto finite = [](double x) { return std::isfinite(x); };
  if (negative || !std::ranges::all_of(law.moments, finite) ||
      !std::ranges::all_of(law.mean, finite))
    return {Status::kNotPositiveDefinite};
  for (int i = 0; i < d; ++i) law.order = determined_order(moments, i, law.order);
  if (law.order < (options.repair == Repair::kNone ? shape.order : 2)) return {Status::kLostDigits};
  law.moments.resize(shape_of(d, law.order).moments);
  return {Status::kOk, std::move(law)};
}

}  // namespace momenta::detail
