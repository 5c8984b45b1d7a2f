#include "bench/rivals/rivals.hpp"

#include <gtest/gtest.h>

#include "momenta/error.hpp"
#include "tests/reference/grid_filter.hpp"
#include "tests/reference/kalman_filter.hpp"
#include "tests/reference/moment_filter.hpp"
#include "tests/reference/sample_data.hpp"

namespace momenta::rivals {
namespace {

using reference::awkward_run;
using reference::errors;
using reference::even_run;
using reference::one_run;

/// Not a multiple of any SIMD width. The tolerance is about six standard errors of a variance.
constexpr int kParticles = 200'003;
constexpr double kMonteCarlo = 0.03;

const models::OrnsteinUhlenbeck kOu;

template <class M>
Estimates kalman(const M& model, const Parameters& parameters, const Data& data) {
  return kalman_filter(reference::linear_model(model, parameters), Series(data));
}

template <class M>
void expect_gaussian_filters_exact(const M& model, const Parameters& parameters, const Data& data) {
  const Estimates exact = kalman(model, parameters, data);
  EXPECT_LT(errors(extended_kalman_filter(model, parameters, Series(data)), exact).largest(), 1e-8);
  EXPECT_LT(errors(gauss_hermite_filter(model, parameters, Series(data)), exact).largest(), 1e-8);
}

TEST(GaussianRivals, AreExactOnLinearModels) {
  expect_gaussian_filters_exact(kOu, {}, awkward_run());
  expect_gaussian_filters_exact(models::ConstantVelocity{}, {1, 1e-3, 0.5, 100},
                                reference::patchy_run());
  expect_gaussian_filters_exact(models::ConstantVelocity{}, {1, 1, 1, 0}, reference::patchy_run());
}

// For X ~ N(1, v): E sin X = e^(-v/2) sin 1, Cov(X, sin X) = v e^(-v/2) cos 1, and
// E sin² X = (1 - e^(-2v) cos 2) / 2. The extended filter has the same to first order in v.
TEST(GaussianRivals, UpdateAsTheirDefinitionsSay) {
  const double v = 0.09;
  const Data data = one_run({0}, {0.5});
  const auto updated = [&](double forecast, double variance, double cross) {
    return 1 + cross / (variance + 0.1) * (0.5 - forecast);
  };
  EXPECT_NEAR(extended_kalman_filter(models::Pendulum{}, {}, Series(data)).mean(0),
              updated(sin(1), v * square(cos(1)), v * cos(1)), 1e-14);
  const double mean = exp(-v / 2) * sin(1);
  EXPECT_NEAR(
      gauss_hermite_filter(models::Pendulum{}, {}, Series(data)).mean(0),
      updated(mean, (1 - exp(-2 * v) * cos(2)) / 2 - square(mean), v * exp(-v / 2) * cos(1)),
      1e-13);
}

TEST(ParticleRivals, MatchKalmanWithEachProposalAndResampling) {
  const Data data = awkward_run();
  for (const Proposal proposal : {Proposal::kBootstrap, Proposal::kOptimal}) {
    for (const Resampling resampling :
         {Resampling::kStratified, Resampling::kWhenNeeded, Resampling::kContinuous}) {
      const Estimates found = particle_filter(
          kOu, {}, Series(data),
          {.particles = kParticles, .proposal = proposal, .resampling = resampling});
      EXPECT_LT(errors(found, kalman(kOu, {}, data)).largest(), kMonteCarlo);
      EXPECT_EQ(found.log_likelihoods[4], 0);
    }
  }
}

TEST(ParticleRivals, MatchKalmanInTwoStates) {
  const models::ConstantVelocity model;
  const Data data = reference::patchy_run();
  const Estimates found = particle_filter(model, {}, Series(data), {.particles = kParticles});
  EXPECT_LT(errors(found, kalman(model, {}, data)).largest(), kMonteCarlo);
}

TEST(ParticleRivals, MatchTheGridFromAMixtureAndInDiscreteTime) {
  const auto expect_match = [](const auto& model, const Data& data) {
    const Estimates exact = reference::grid_filter(model, {}, Series(data), {-6, 6, 400});
    const Estimates found = particle_filter(model, {}, Series(data), {.particles = kParticles});
    EXPECT_LT(errors(found, exact).largest(), kMonteCarlo);
  };
  expect_match(models::DoubleWell{}, even_run(10, 0.01, {1, 0, 2}));
  expect_match(models::StochasticVolatility{}, even_run(5, 2, {1, -0.2, 2}));
}

TEST(Rivals, PredictLorenzAsTheMomentFilterDoes) {
  const models::Lorenz model;
  const Data data = even_run(3, 0.01, {kMissing});
  const Series series(data);
  const Estimates exact =
      reference::moment_filter(model, {}, series, {.order = 2, .max_step = 1e-3});
  EXPECT_LT(errors(gauss_hermite_filter(model, {}, series), exact).largest(), 1e-4);
  EXPECT_LT(errors(extended_kalman_filter(model, {}, series), exact).largest(), 0.02);
  for (const bool splits : {false, true}) {
    const ParticleOptions options{.particles = kParticles, .substeps = 2, .is_additive = splits};
    EXPECT_LT(errors(particle_filter(model, {}, series, options), exact).largest(), kMonteCarlo);
  }
}

// Without interaction, E X = e^(alpha t) and E X² = 1.001 e^((2 alpha + sigma²) t). One Euler step
// would miss the variance by 34%.
TEST(ParticleRivals, TakeSecondOrderStepsUnderMultiplicativeNoise) {
  const Data data = one_run({0.2}, {kMissing});
  const Estimates found = particle_filter(models::PreyPredator{}, {0.8, 0, 0, 0, 1}, Series(data),
                                          {.particles = kParticles});
  EXPECT_NEAR(found.mean(0), exp(0.16), 0.008);
  EXPECT_NEAR(found.variance(0) / (1.001 * exp(0.52) - exp(0.32)), 1, 0.06);
}

TEST(ParticleRivals, AreFixedByTheSeedAndSmoothWithContinuousResampling) {
  const Data data = even_run(50, 0.01, {1, 0, 2, 0});
  const auto likelihood = [&](double theta2, std::uint64_t seed = 1) {
    return particle_filter(models::DoubleWell{}, {3, theta2}, Series(data),
                           {.particles = 1000, .seed = seed, .resampling = Resampling::kContinuous})
        .log_likelihood();
  };
  EXPECT_EQ(likelihood(3), likelihood(3));
  EXPECT_NE(likelihood(3), likelihood(3, 2));
  const auto slope = [&](double step) { return (likelihood(3 + step) - likelihood(3)) / step; };
  EXPECT_NEAR(slope(1e-7), slope(1e-3), 0.1);
}

TEST(ParticleRivals, ShowTheirWeightedParticles) {
  const Data data = awkward_run();
  std::vector<double> means(data.times.size());
  const auto average = [&](std::size_t row, const Particles& particles) {
    ASSERT_EQ(particles.weights.size(), 13);
    for (int i = 0; i < 13; ++i) means[row] += particles.weights[i] * particles.positions[0][i];
  };
  const Estimates found =
      particle_filter(kOu, {}, Series(data), {.particles = 13, .on_row = average});
  for (std::size_t k = 0; k < means.size(); ++k) EXPECT_NEAR(means[k], found.mean(k), 1e-14);
}

TEST(ParticleRivals, ReportAnImpossibleRowAndRefuseMisuse) {
  const Data data = one_run({0.01, 0.02}, {1, -1});
  const Series series(data);
  EXPECT_EQ(particle_filter(models::DoubleWell{}, {}, series).failed_at, 1);
  EXPECT_THROW(particle_filter(models::DoubleWell{}, {}, series, {.proposal = Proposal::kOptimal}),
               InvalidArgument);
  EXPECT_THROW(
      particle_filter(models::Lorenz{}, {}, series, {.resampling = Resampling::kContinuous}),
      InvalidArgument);
}

}  // namespace
}  // namespace momenta::rivals
