// Launches over the indices below a count. None waits, and none allocates.
#pragma once

#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/iterator/permutation_iterator.h>
#include <thrust/iterator/transform_iterator.h>
#include <thrust/system_error.h>
#include <thrust/transform.h>

#include <array>

#include "src/backends/cuda/runtime.hpp"

namespace momenta::detail {

/// A warp, so that even a thousand runs reach many multiprocessors.
inline constexpr unsigned kBlockThreads = 32;

/// function(0), function(1), ...
template <class Function>
auto sequence_of(const Function& function) {
  return thrust::make_transform_iterator(thrust::counting_iterator<std::size_t>(0), function);
}

/// array[place(0)], array[place(1)], ...
template <class T, class Place>
auto entries_at(T* array, const Place& place) {
  return thrust::make_permutation_iterator(array, sequence_of(place));
}

/// Calls algorithm(policy, first index), and reports a failure as every other call's is.
template <class Algorithm>
void call_thrust(const Stream& stream, Algorithm algorithm) {
  try {
    algorithm(thrust::cuda::par_nosync.on(stream.get()), thrust::counting_iterator<std::size_t>(0));
  } catch (const thrust::system_error& error) {
    check(static_cast<cudaError_t>(error.code().value()), "a kernel launch");
    throw;
  }
}

/// function(i), by Thrust, whose blocks take 512 items: for many.
template <class Function>
void launch_items(const Stream& stream, std::size_t count, const Function& function) {
  if (count == 0) return;
  call_thrust(stream,
              [&](auto policy, auto first) { thrust::for_each_n(policy, first, count, function); });
}

/// results[i] = function(i)
template <class Function, class Iterator>
void launch_transform(const Stream& stream, std::size_t count, const Function& function,
                      Iterator results) {
  if (count == 0) return;
  call_thrust(stream, [&](auto policy, auto first) {
    thrust::transform(policy, first, first + count, results, function);
  });
}

#ifdef __CUDACC__
template <class Function>
__global__ void __launch_bounds__(kBlockThreads)
    on_threads(const __grid_constant__ Function function, std::size_t count) {
  const std::size_t index = std::size_t{blockIdx.x} * kBlockThreads + threadIdx.x;
  if (index < count) function(index);
}

template <class Function>
const void* kernel_of() {
  return reinterpret_cast<const void*>(on_threads<Function>);
}
#endif

/// function(i), in small blocks. `compiled` is null, or that same kernel with a model's programs
/// linked in.
template <class Function>
void launch_threads(const Stream& stream, std::size_t count, Function function,
                    cudaKernel_t compiled = nullptr) {
  if (count == 0) return;
  const void* kernel = kernel_of<Function>();
  std::array<void*, 2> arguments{&function, &count};
  check(cudaLaunchKernel(compiled != nullptr ? compiled : kernel,
                         dim3((count + kBlockThreads - 1) / kBlockThreads), dim3(kBlockThreads),
                         arguments.data(), 0, stream.get()),
        "a kernel launch");
}

}  // namespace momenta::detail
