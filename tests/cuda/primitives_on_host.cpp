#include "tests/cuda/stand_in_cub.hpp"
// This comes second, since it needs what the stand-in adds to Thrust.
#include "tests/cuda/primitives.cu"
