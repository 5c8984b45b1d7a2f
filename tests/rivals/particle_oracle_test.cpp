// Where no exact filter exists, the library against a large particle filter.
#include "bench/rivals/rivals.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

template <class M>
reference::Errors errors_against_particles(const Parameters& parameters, std::size_t steps,
                                           double dt, int substeps) {
  const Data data = simulated(model_of<M>(), 1, steps, parameters, dt);
  const Estimates particles = rivals::particle_filter(M{}, parameters, Series(data),
                                                      {.particles = 100'000, .substeps = substeps});
  return errors(estimates_of(filter(model_of<M>(), data, parameters), data), particles);
}

// The tolerances are a few times the particle filter's own error.
TEST(AgainstParticles, Lorenz) {
  EXPECT_LT(errors_against_particles<models::Lorenz>({}, 50, 0.01, 8).largest(), 0.04);
}

TEST(AgainstParticles, PendulumUnderASharpSensor) {
  EXPECT_LT(errors_against_particles<models::Pendulum>({9.81, 0.3, 0.005, 0.09}, 30, 0.05, 4).mean,
            0.04);
}

TEST(AgainstParticles, PreyPredatorOverLongIntervals) {
  EXPECT_LT(errors_against_particles<models::PreyPredator>({}, 30, 0.05, 4).largest(), 0.04);
}

}  // namespace
}  // namespace momenta::testing
