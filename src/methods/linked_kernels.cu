// The kernels that run a model's programs. The library holds them as intermediate code, to which
// toolchain.hpp links each model's own.
#define MOMENTA_LINKS_PROGRAMS
#include "src/methods/moments/cuda/linked_kernels.hpp"
#include "src/methods/pieces/linked_kernels.hpp"

using namespace momenta::detail;

extern "C" __device__ double momenta_call(int op, double a, double b, double c, double d) {
  return call(static_cast<Op>(op), {a, b, c, d});
}

#define MOMENTA_KERNEL(name, ...)                                                 \
  extern "C" __global__ void __launch_bounds__(32)                                \
      name(const __grid_constant__ __VA_ARGS__ function, std::size_t count) {     \
    const std::size_t index = std::size_t{blockIdx.x} * blockDim.x + threadIdx.x; \
    if (index < count) function(index);                                           \
  }

MOMENTA_ONE_STATE_KERNELS(MOMENTA_KERNEL)
MOMENTA_STAGE_KERNELS(MOMENTA_KERNEL)
MOMENTA_PIECE_KERNELS(MOMENTA_KERNEL)
