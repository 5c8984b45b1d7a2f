// Compiles the particle filter for the scripts' model.
#include "bench/paper/scripts_model.hpp"

#include "bench/rivals/particle_filter.hpp"

namespace momenta::rivals {

template Estimates particle_filter(const paper::ScriptsPreyPredator&, const Parameters&,
                                   const Series&, const ParticleOptions&);

}  // namespace momenta::rivals
