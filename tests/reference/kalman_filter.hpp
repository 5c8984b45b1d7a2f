// The exact filter of a linear Gaussian model.
//
// It carries a square root of the covariance, in long double, so that a prior variance of 1e7 and a
// noise variance of 1e-12 can meet. Any covariance may be singular.
#pragma once

#include <vector>

#include "momenta/builtin_models.hpp"
#include "tests/reference/series.hpp"

namespace momenta::reference {

/// dX = (F X + b + B u) dt + N(0, Q dt), or in discrete time X' = F X + b + B u + N(0, Q);
/// y = H X + c + D u + N(0, R). Matrices go row by row, and an empty one is zero.
struct LinearModel {
  int states = 1;
  int observations = 1;
  int inputs = 0;
  bool discrete = false;
  std::vector<double> initial_mean{};
  std::vector<double> initial_covariance{};
  std::vector<double> drift{};          ///< F
  std::vector<double> drift_offset{};   ///< b
  std::vector<double> drift_inputs{};   ///< B
  std::vector<double> diffusion{};      ///< Q
  std::vector<double> sensor{};         ///< H
  std::vector<double> sensor_offset{};  ///< c
  std::vector<double> sensor_inputs{};  ///< D
  std::vector<double> sensor_noise{};   ///< R
};

/// The linear built-in models, from their equations. Empty parameters mean the defaults.
LinearModel linear_model(const models::OrnsteinUhlenbeck& model, const Parameters& parameters = {});
LinearModel linear_model(const models::LocalLevel& model, const Parameters& parameters = {});
LinearModel linear_model(const models::ConstantVelocity& model, const Parameters& parameters = {});

/// With the law of each component of y, missing or not, given the earlier rows.
struct KalmanEstimates : Estimates {
  using Estimates::Estimates;
  std::vector<double> observation_means;      ///< rows × observations
  std::vector<double> observation_variances;  ///< rows × observations
};

/// Fails only at an observation whose predictive covariance is singular.
KalmanEstimates kalman_filter(const LinearModel& model, const Series& series);

}  // namespace momenta::reference
