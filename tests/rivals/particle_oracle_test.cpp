// Where no exact filter exists, the library against a large particle filter.
#include "bench/rivals/rivals.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

template <class M>
reference::Errors errors_against_particles(const Parameters& parameters, std::size_t steps,
                                           double dt, int substeps) {
  const Data data = simulated(model_of<M>(), 1, steps, parameters, dt);
  const Estimates particles = rivals::particle_filter(
      M{}, parameters, Series(data), {.particles = 1'000'000, .substeps = substeps});
  return errors(estimates_of(filter(model_of<M>(), data, parameters), data), particles);
}

// Even a million particles are off by up to 0.02 here. At the default order, the filter's own
// errors on these two are about 0.02 in the mean and 0.06 in the covariance.
TEST(AgainstParticles, Lorenz) {
  const reference::Errors found = errors_against_particles<models::Lorenz>({}, 50, 0.01, 2);
  EXPECT_LT(found.mean, 0.05);
  EXPECT_LT(found.covariance, 0.1);
  EXPECT_LT(found.log_likelihood, 0.03);
}

TEST(AgainstParticles, PendulumUnderASharpSensor) {
  const reference::Errors found =
      errors_against_particles<models::Pendulum>({9.81, 0.3, 0.005, 0.09}, 30, 0.05, 4);
  EXPECT_LT(found.mean, 0.05);
  EXPECT_LT(found.covariance, 0.1);
  EXPECT_LT(found.log_likelihood, 0.03);
}

TEST(AgainstParticles, PreyPredatorOverLongIntervals) {
  EXPECT_LT(errors_against_particles<models::PreyPredator>({}, 30, 0.05, 4).largest(), 0.04);
}

}  // namespace
}  // namespace momenta::testing
