// Thrust's host system has no thrust::cuda::par_nosync. This one is a policy of our own, whose
// for_each_n queues the launch on the stand-in. It is included ahead of the CUDA source.
#pragma once

#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/system_error.h>

#include <type_traits>

#include "tests/cuda/stand_in.hpp"

namespace momenta::stand_in {

struct Policy : thrust::device_execution_policy<Policy> {
  cudaStream_t stream = nullptr;

  static Policy on(cudaStream_t chosen) {
    Policy policy;
    policy.stream = chosen;
    return policy;
  }
};

template <class Iterator, class Size, class Function>
Iterator for_each_n(Policy& policy, Iterator first, Size count, Function function) {
  static_assert(std::is_trivially_copyable_v<Function>, "a kernel may hold only numbers and views");
  static_assert(sizeof(Function) <= 4096, "a kernel's arguments must fit in 4 KB");
  if (const int status = enter("launch"))
    throw thrust::system_error(status, thrust::system_category());
#if __has_builtin(__builtin_clear_padding)
  __builtin_clear_padding(&function);  // GCC 12 clears the wrong bytes after an array of over 64.
  constexpr std::size_t kSearched = sizeof(Function);
#else
  constexpr std::size_t kSearched = 0;  // Stale padding could pass for a host pointer.
#endif
  launch(policy.stream, count, &function, kSearched,
         [first, function](std::size_t i) { function(first[i]); });
  return first + count;
}

}  // namespace momenta::stand_in

THRUST_NAMESPACE_BEGIN
namespace cuda {
inline const momenta::stand_in::Policy par_nosync;
}
THRUST_NAMESPACE_END
