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

/// GCC 12 clears the wrong bytes after an array of over 64, so a task has its only one last.
template <class T>
void search_for_host_pointers([[maybe_unused]] T copy) {
#if __has_builtin(__builtin_clear_padding)  // Stale padding could pass for one.
  __builtin_clear_padding(&copy);
  require_no_host_pointer(&copy, sizeof copy);
#endif
}

template <class Function>
void queue_launch(cudaStream_t stream, std::size_t count, const Function& function) {
  static_assert(std::is_trivially_copyable_v<Function>, "a kernel may hold only numbers and views");
  static_assert(sizeof(Function) <= 4096, "a kernel's arguments must fit in 4 KB");
  search_for_host_pointers(function);
  if constexpr (requires { *function.task; })
    enqueue(stream, [task = function.task] { search_for_host_pointers(*task); });
  launch(stream, count, function);
}

template <class Iterator, class Size, class Function>
Iterator for_each_n(Policy& policy, Iterator first, Size count, Function function) {
  if (const int status = enter("launch"))
    throw thrust::system_error(status, thrust::system_category());
  ++counters().calls["thrust"];
  queue_launch(policy.stream, count, function);
  return first + count;
}

}  // namespace momenta::stand_in

namespace momenta::detail {

template <class Function>
const void* kernel_of() {
  stand_in::last_kernel() = [](cudaStream_t stream, std::size_t threads, void** arguments) {
    stand_in::queue_launch(stream, std::min(threads, *static_cast<std::size_t*>(arguments[1])),
                           *static_cast<Function*>(arguments[0]));
  };
  return reinterpret_cast<const void*>(stand_in::last_kernel());
}

}  // namespace momenta::detail

THRUST_NAMESPACE_BEGIN
namespace cuda {
inline const momenta::stand_in::Policy par_nosync;
}
THRUST_NAMESPACE_END
