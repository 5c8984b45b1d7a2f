#include "tests/reference/kalman_filter.hpp"
#include "tests/reference/model_traits.hpp"

namespace momenta::reference {

LinearModel linear_model(const models::OrnsteinUhlenbeck& /*model*/, const Parameters& parameters) {
  using M = models::OrnsteinUhlenbeck;
  const Parameters p = parameters_or_defaults<M>(parameters);
  return {.initial_mean = {p[M::kM0]},
          .initial_covariance = {p[M::kV0]},
          .drift = {-1 / p[M::kEll]},
          .drift_offset = {p[M::kMu] / p[M::kEll]},
          .diffusion = {2 * square(p[M::kSigma]) / p[M::kEll]},
          .sensor = {1},
          .sensor_noise = {p[M::kNoiseVar]}};
}

LinearModel linear_model(const models::LocalLevel& /*model*/, const Parameters& parameters) {
  using M = models::LocalLevel;
  const Parameters p = parameters_or_defaults<M>(parameters);
  return {.initial_mean = {p[M::kM0]},
          .initial_covariance = {p[M::kV0]},
          .diffusion = {p[M::kLevelVar]},
          .sensor = {1},
          .sensor_noise = {p[M::kNoiseVar]}};
}

LinearModel linear_model(const models::ConstantVelocity& /*model*/, const Parameters& parameters) {
  using M = models::ConstantVelocity;
  const Parameters p = parameters_or_defaults<M>(parameters);
  return {.states = 2,
          .observations = 2,
          .initial_covariance = {p[M::kV0], 0, 0, p[M::kV0]},
          .drift = {0, 1, 0, 0},
          .diffusion = {0, 0, 0, p[M::kQ]},
          .sensor = {1, 0, 0, 1},
          .sensor_noise = {p[M::kNoiseVar1], 0, 0, p[M::kNoiseVar2]}};
}

}  // namespace momenta::reference
