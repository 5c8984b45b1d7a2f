// The calls from kernels to a model's programs as src/program/source.hpp writes them out,
// and back. Only a translation unit that defines MOMENTA_LINKS_PROGRAMS makes them.
#pragma once

#include "kernels/program/code.hpp"

#ifdef MOMENTA_LINKS_PROGRAMS
#ifdef __CUDACC__
#define MOMENTA_LINKED extern "C" __device__
#else
#define MOMENTA_LINKED extern "C"
#endif

// Each returns whether it has code of that id. A run's elements lie `stride` apart.
MOMENTA_LINKED bool momenta_run(int id, long stride, double* uniform, long varying_stride,
                                double* varying);

/// Leaves the code's totals over the nodes from `begin` up to `end`, of a lattice with `side` on
/// each axis. The axes' coordinates lie `pitch` elements apart.
MOMENTA_LINKED bool momenta_sum(int id, long stride, const double* uniform, double* totals,
                                const double* origin, const double* basis,
                                const double* coordinates, const double* weights, int pitch,
                                int side, int begin, int end);
#endif

namespace momenta::detail {

/// Returns whether compiled code has done the work.
template <class Slots>
MOMENTA_INLINE bool run_compiled([[maybe_unused]] const Code& code, [[maybe_unused]] Slots uniform,
                                 [[maybe_unused]] Slots varying) {
#if defined(MOMENTA_LINKS_PROGRAMS) && (defined(__CUDA_ARCH__) || !defined(__CUDACC__))
  if constexpr (std::is_same_v<Slots, Strided<double>>)
    return momenta_run(code.id, uniform.stride, uniform.data, varying.stride, varying.data);
#endif
  return false;
}

template <class Slots, class Elements>
MOMENTA_INLINE bool sum_compiled([[maybe_unused]] const Code& code, [[maybe_unused]] Slots uniform,
                                 [[maybe_unused]] Slots totals,
                                 [[maybe_unused]] const std::array<Elements, 4>& cloud,
                                 [[maybe_unused]] const std::array<int, 4>& nodes) {
#if defined(MOMENTA_LINKS_PROGRAMS) && (defined(__CUDA_ARCH__) || !defined(__CUDACC__))
  if constexpr (std::is_same_v<Slots, Strided<double>>) {
    return momenta_sum(code.id, uniform.stride, uniform.data, totals.data, cloud[0].data,
                       cloud[1].data, cloud[2].data, cloud[3].data, nodes[0], nodes[1], nodes[2],
                       nodes[3]);
  }
#endif
  return false;
}

}  // namespace momenta::detail
