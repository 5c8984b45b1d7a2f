// The CUDA engine's own source, as C++.
#define MOMENTA_LINKS_PROGRAMS
#include "tests/cuda/stand_in_thrust.hpp"
// These come second, since they need the policy that the stand-in adds to Thrust.
#include "methods_on_host.inc"
// And this last: a job's runner is specialised before the engine calls it.
#include "src/backends/cuda/cuda_engine.cu"
