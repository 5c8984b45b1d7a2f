// nvcc must refuse this: a kernel that calls a host function.
#include "kernels/scalar/scalar.hpp"

inline double on_host(double x) { return x; }
MOMENTA_HD double on_either(double x) { return on_host(x); }
__global__ void kernel(double* x) { *x = on_either(*x); }
