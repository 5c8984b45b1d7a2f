#pragma once

/// Marks a function that runs on the host and on a GPU.
#ifdef __CUDACC__
#define MOMENTA_HD __host__ __device__
#else
#define MOMENTA_HD
#endif
