// The extended Kalman and Gauss-Hermite filters: one recursion over two ways to project.
#pragma once

#include <cmath>
#include <cstddef>
#include <span>

#include "bench/rivals/projection.hpp"
#include "bench/rivals/rivals.hpp"
#include "bench/rivals/stepping.hpp"

namespace momenta::rivals {

/// The solution of dx = a(x) dt after one classical Runge-Kutta step.
template <class M, class T>
Vector<T, M::kStates> flow(const M& model, const Vector<T, M::kStates>& x, double dt,
                           const Context<T>& context) {
  const auto k1 = model.drift(x, context);
  const auto k2 = model.drift(plus(x, dt / 2, k1), context);
  const auto k3 = model.drift(plus(x, dt / 2, k2), context);
  const auto k4 = model.drift(plus(x, dt, k3), context);
  return plus(x, dt / 6, plus(plus(k1, 1, k4), 2, plus(k2, 1, k3)));
}

/// Conditions on the components of y that are present, one at a time, and returns their density's
/// logarithm.
template <std::size_t Size, std::size_t States>
double condition(Spread<double, States>& belief, Projection<Size, States> joint,
                 std::span<const double> y) {
  auto& [forecast, cross] = joint;
  double log_density = 0;
  for (std::size_t a = 0; a < Size; ++a) {
    if (std::isnan(y[a])) continue;
    const double residual = y[a] - forecast.mean[a];
    const double precision = 1 / forecast.covariance[a][a];
    log_density += Normal(0.0, forecast.covariance[a][a]).log_density(residual);
    for (std::size_t i = 0; i < States; ++i) {
      belief.mean[i] += cross[a][i] * precision * residual;
      for (std::size_t j = 0; j < States; ++j) {
        belief.covariance[i][j] -= cross[a][i] * cross[a][j] * precision;
      }
    }
    for (std::size_t b = a + 1; b < Size; ++b) {
      const double gain = forecast.covariance[b][a] * precision;
      forecast.mean[b] += gain * residual;
      forecast.covariance[b] = plus(forecast.covariance[b], -gain, forecast.covariance[a]);
      cross[b] = plus(cross[b], -gain, cross[a]);
    }
  }
  return log_density;
}

/// A diffusion's step alternates the drift's flow with doses of noise, weighted by Simpson's rule
/// for ∫ Φ b bᵀ Φᵀ dt. That keeps the covariance positive, which the stages of a Runge-Kutta step
/// on the moments' own equations would not.
template <class M, class Rule>
[[gnu::flatten]] void predict(const M& model, const Rule& rule, double dt,
                              const Context<typename Rule::Scalar>& context,
                              Spread<double, M::kStates>& belief) {
  using T = typename Rule::Scalar;
  if constexpr (Diffusion<M>) {
    for (int stage = 0; stage < 3; ++stage) {
      const double dose = stage == 1 ? dt * 2 / 3 : dt / 6;
      const auto advance = [&](const Vector<T, M::kStates>& x) {
        Spread<T, M::kStates> next{stage == 0 ? x : flow(model, x, dt / 2, context)};
        next.covariance = reference::diffusion_of(model.dispersion(next.mean, context));
        for (auto& row : next.covariance) {
          for (T& entry : row) entry *= dose;
        }
        return next;
      };
      belief = rule.project(belief, advance).image;
    }
  } else {
    const auto advance = [&](const Vector<T, M::kStates>& x) {
      return spread_of<T>(reference::next_law(model, x, dt, context));
    };
    belief = rule.project(belief, advance).image;
  }
}

template <class M, class Rule>
[[gnu::flatten]] double update(const M& model, const Rule& rule, std::span<const double> y,
                               const Context<typename Rule::Scalar>& context,
                               Spread<double, M::kStates>& belief) {
  using T = typename Rule::Scalar;
  const auto observe = [&](const Vector<T, M::kStates>& x) {
    return spread_of<T>(model.observation(x, context));
  };
  return condition(belief, rule.project(belief, observe), y);
}

template <class M, class Rule>
Estimates gaussian_filter(const M& model, const Rule& rule, const Parameters& parameters,
                          const Series& series, const GaussianOptions& options) {
  series.require_shape(reference::observation_count<M>(), reference::input_count<M>());
  const Parameters values = reference::parameters_or_defaults<M>(parameters);
  auto belief = spread_of<double>(model.initial(Constants<M, double>(values, {}).at(series.t0())));

  Estimates estimates(series.rows(), M::kStates);
  for (std::size_t k = 0; k < series.rows(); ++k) {
    const Row row = series[k];
    const Constants<M, typename Rule::Scalar> constants(values, row.inputs);
    for_each_step<M>(row, options, [&](double dt, double time) {
      predict(model, rule, dt, constants.at(time), belief);
    });
    const double log_likelihood =
        row.observed() ? update(model, rule, row.observation, constants.at(row.time), belief) : 0;
    double check = log_likelihood;
    for (int i = 0; i < M::kStates; ++i) check += belief.mean[i] + belief.covariance[i][i];
    if (!std::isfinite(check)) {
      estimates.fail(k, "the mean, covariance or likelihood is not finite");
      break;
    }
    estimates.record(k, belief.mean, belief.covariance, log_likelihood);
  }
  return estimates;
}

template <class M>
Estimates extended_kalman_filter(const M& model, const Parameters& parameters, const Series& series,
                                 const GaussianOptions& options) {
  return gaussian_filter(model, Tangent<M::kStates>(), parameters, series, options);
}

template <class M>
Estimates gauss_hermite_filter(const M& model, const Parameters& parameters, const Series& series,
                               const GaussianOptions& options) {
  return gaussian_filter(model, GaussHermite<M::kStates>(options.order), parameters, series,
                         options);
}

}  // namespace momenta::rivals
