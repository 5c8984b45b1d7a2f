// The CUDA engine's own source, as C++.
#define MOMENTA_LINKS_PROGRAMS
#include "tests/cuda/stand_in_thrust.hpp"
// This comes second, since it needs the policy that the stand-in adds to Thrust.
#include "src/backends/cuda/cuda_engine.cu"
