// The Kalman and grid filters, against closed forms and each other.
#include <gtest/gtest.h>

#include "tests/reference/grid_filter.hpp"
#include "tests/reference/kalman_filter.hpp"
#include "tests/reference/sample_data.hpp"

namespace momenta::reference {
namespace {

TEST(Kalman, AveragesSharpReadingsUnderADiffusePrior) {
  const Data data = one_run({1, 2, 2, 9}, {3e-6, 1e-6, 2e-6, 6e-6});
  const auto found =
      kalman_filter(linear_model(models::LocalLevel{}, {0, 1e-12, 0, 1e7}), Series(data));
  EXPECT_NEAR(found.mean(3) / 3e-6, 1, 1e-14);
  EXPECT_NEAR(found.variance(3) / 0.25e-12, 1, 1e-14);
  EXPECT_NEAR(found.observation_means[3] / 2e-6, 1, 1e-14);
  EXPECT_NEAR(found.observation_variances[3] / 1e-12, 4.0 / 3, 1e-14);
  EXPECT_NEAR(found.log_likelihoods[1], -1 - std::log(4e-12 * std::numbers::pi) / 2, 1e-13);
}

TEST(Kalman, FitsALineThroughTwoSharpPositions) {
  const Data data = one_run({1, 3}, {1, kMissing, 5, kMissing});
  const auto model = linear_model(models::ConstantVelocity{}, {0, 1e-12, 1, 1e7});
  const Estimates found = kalman_filter(model, Series(data));
  EXPECT_NEAR(found.mean(1, 1), 2, 1e-14);
  EXPECT_NEAR(found.variance(1, 0) / 1e-12, 1, 1e-9);
  EXPECT_NEAR(found.variance(1, 1) / 1e-12, 0.5, 1e-9);
  EXPECT_NEAR(found.covariance(1, 0, 1) / 1e-12, 0.5, 1e-9);
}

TEST(Kalman, DiscretisesTinyAndHugeIntervalsExactly) {
  for (const double t : {1e-9, 0.7, 1e9}) {
    const Data blank = one_run({t}, {kMissing});
    const auto ou = linear_model(models::OrnsteinUhlenbeck{}, {2, 0.5, 3, 1, 1, 0});
    const Estimates decayed = kalman_filter(ou, Series(blank));
    EXPECT_NEAR(decayed.mean(0), 3 - 2 * std::exp(-t / 2), 1e-14);
    EXPECT_NEAR(decayed.variance(0) / std::expm1(-t), -0.25, 1e-14);
    EXPECT_EQ(decayed.log_likelihood(), 0);

    const Data blanks = one_run({t}, {kMissing, kMissing});
    const auto velocity = linear_model(models::ConstantVelocity{}, {1, 1, 1, 0});
    const Estimates spread = kalman_filter(velocity, Series(blanks));
    EXPECT_NEAR(spread.variance(0, 0) / (t * t * t), 1.0 / 3, 1e-14);
    EXPECT_NEAR(spread.covariance(0, 0, 1) / (t * t), 0.5, 1e-14);
  }
}

TEST(Kalman, ScoresCorrelatedComponentsJointly) {
  const LinearModel model{.observations = 2,
                          .initial_covariance = {1},
                          .sensor = {1, 2},
                          .sensor_noise = {1, 0.5, 0.5, 2}};
  const Data data = one_run({0}, {1, -1});
  // Cov y = [2 2.5; 2.5 6], whose determinant is 5.75.
  const Estimates found = kalman_filter(model, Series(data));
  EXPECT_NEAR(found.mean(0), (8.5 - 2 * 4.5) / 5.75, 1e-15);
  EXPECT_NEAR(found.log_likelihood(),
              -6.5 / 5.75 - std::log(2 * std::numbers::pi * std::sqrt(5.75)), 1e-14);
  EXPECT_EQ(kalman_filter({.observations = 2}, Series(data)).failed_at, 0);
}

/// dX = (u - X + ramp t) dt + dW, from N(0.2, v0), observed in unit noise.
struct Driven {
  static constexpr int kStates = 1, kInputs = 1;
  double ramp = 0;
  double v0 = 0.3;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Normal(0.2, v0);
  }
  template <class T>
  Vector<T, 1> drift(const Vector<T, 1>& x, const Context<T>& c) const {
    return {c.inputs[0] - x[0] + ramp * c.time};
  }
  template <class T>
  Vector<T, 1> dispersion(const Vector<T, 1>& /*x*/, const Context<T>& /*c*/) const {
    return {1.0};
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(x[0], 1.0);
  }
};

const Grid kGrid{-7, 7, 400};

TEST(GridFilter, MatchesKalmanOnATransition) {
  const models::OrnsteinUhlenbeck model;
  const Data data = awkward_run();
  const Estimates exact = kalman_filter(linear_model(model), Series(data));
  EXPECT_LT(errors(grid_filter(model, {}, Series(data), kGrid), exact).largest(), 1e-10);
}

TEST(GridFilter, MatchesKalmanOnADiffusionWithInputs) {
  Data awkward = awkward_run();
  awkward.inputs = {0, 1, 1, -1, 0.5, 0.5, -0.3, 2};
  Data even = even_run(20, 0.05, {0.4, -1, 2});  // It earns a kernel.
  even.inputs.assign(20, 0.5);
  for (const auto& [data, v0] : {std::pair{awkward, 0.3}, {even, 0.3}, {even, 0}}) {
    const LinearModel linear{.inputs = 1,
                             .initial_mean = {0.2},
                             .initial_covariance = {v0},
                             .drift = {-1},
                             .drift_inputs = {1},
                             .diffusion = {1},
                             .sensor = {1},
                             .sensor_noise = {1}};
    const Estimates found = grid_filter(Driven{.v0 = v0}, {}, Series(data), kGrid);
    EXPECT_LT(errors(found, kalman_filter(linear, Series(data))).largest(), 1e-7) << found.cause;
  }
}

TEST(GridFilter, FollowsADriftThatChangesWithTime) {
  const Data data = one_run({2}, {kMissing}, {0});
  const Estimates found = grid_filter(Driven{.ramp = 1}, {}, Series(data), kGrid);
  EXPECT_NEAR(found.mean(0), 1 + 1.2 * std::exp(-2), 1e-7);
  EXPECT_NEAR(found.variance(0), 0.5 - 0.2 * std::exp(-4), 1e-7);
}

TEST(GridFilter, MatchesKalmanInDiscreteTime) {
  struct Autoregression : models::StochasticVolatility {
    Normal<double> observation(const Vector<double, 1>& x, const Context<double>& /*c*/) const {
      return {x[0], 1};
    }
  };
  const LinearModel linear{.discrete = true,
                           .initial_mean = {1},
                           .initial_covariance = {0.25},
                           .drift = {0.6},
                           .drift_offset = {0.4},
                           .diffusion = {0.16},
                           .sensor = {1},
                           .sensor_noise = {1}};
  const Data data = one_run({0, 1, 1, 8}, {2, -1, 0.5, 3});
  const Estimates found = grid_filter(Autoregression{}, {1, 0.6, 0.4}, Series(data), kGrid);
  EXPECT_LT(errors(found, kalman_filter(linear, Series(data))).largest(), 1e-10);
}

// The stationary density is proportional to exp(2 ∫ a) = exp(x² - 1.5 x⁴).
TEST(GridFilter, ReachesTheDoubleWellsStationaryDensity) {
  const Data data = one_run({100}, {kMissing});
  const Grid grid{-3, 3, 301};
  std::vector<double> density;
  grid_filter(models::DoubleWell{}, {}, Series(data), grid, [&](std::size_t /*row*/, auto values) {
    density.assign(values.begin(), values.end());
  });
  ASSERT_EQ(density.size(), grid.points);
  double integral = 0;
  for (int i = 0; i < grid.points; ++i) {
    const double x2 = square(grid[i]);
    EXPECT_NEAR(density[i] / density[150], std::exp(x2 - 1.5 * x2 * x2), 1e-8);
    integral += density[i] * grid.spacing();
  }
  EXPECT_NEAR(integral, 1, 1e-12);
}

TEST(GridFilter, FailsOnAGridTooShortOrTooCoarse) {
  const models::OrnsteinUhlenbeck model;
  const Data data = awkward_run();
  EXPECT_EQ(grid_filter(model, {}, Series(data), {-1, 1, 400}).failed_at, 0);
  EXPECT_EQ(grid_filter(model, {1, 0.5, 0, 1e-4, 0, 0.25}, Series(data), kGrid).failed_at, 0);
}

}  // namespace
}  // namespace momenta::reference
