// Compiles the rivals for the built-in models.
#include "bench/rivals/gaussian_filter.hpp"
#include "bench/rivals/particle_filter.hpp"
#include "momenta/builtin_models.hpp"

namespace momenta::rivals {

#define MOMENTA_COMPILE_RIVALS(M)                                                               \
  template Estimates extended_kalman_filter(const models::M&, const Parameters&, const Series&, \
                                            const GaussianOptions&);                            \
  template Estimates gauss_hermite_filter(const models::M&, const Parameters&, const Series&,   \
                                          const GaussianOptions&);                              \
  template Estimates particle_filter(const models::M&, const Parameters&, const Series&,        \
                                     const ParticleOptions&)

MOMENTA_COMPILE_RIVALS(OrnsteinUhlenbeck);
MOMENTA_COMPILE_RIVALS(BenesBernoulli);
MOMENTA_COMPILE_RIVALS(DoubleWell);
MOMENTA_COMPILE_RIVALS(PreyPredator);
MOMENTA_COMPILE_RIVALS(LocalLevel);
MOMENTA_COMPILE_RIVALS(StochasticVolatility);
MOMENTA_COMPILE_RIVALS(CountRegression);
MOMENTA_COMPILE_RIVALS(ConstantVelocity);
MOMENTA_COMPILE_RIVALS(Pendulum);
MOMENTA_COMPILE_RIVALS(Lorenz);

}  // namespace momenta::rivals
