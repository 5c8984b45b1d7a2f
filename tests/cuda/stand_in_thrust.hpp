// Thrust's host system has no thrust::cuda::par_nosync. This one is a policy of our own, whose
// algorithms queue their launches on the stand-in. It is included ahead of the CUDA source.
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

/// GCC 12 clears the wrong bytes after an array of over 64, so a workspace has none.
template <class T>
void search_for_host_pointers([[maybe_unused]] T copy) {
#if __has_builtin(__builtin_clear_padding)  // Stale padding could pass for one.
  __builtin_clear_padding(&copy);
  require_no_host_pointer(&copy, sizeof copy);
#endif
}

/// Views lie on the device, so they can be read only from the stream.
template <template <class, class...> class Bound, class Function, class... Views>
void search_views(cudaStream_t stream, const Bound<Function, Views...>& work) {
  enqueue(stream, [work] {
    const auto* view = work.views.data();
    (search_for_host_pointers(*static_cast<const Views*>(*view++)), ...);
  });
}

template <class Function>
void queue_launch(cudaStream_t stream, std::size_t count, const Function& function) {
  static_assert(std::is_trivially_copyable_v<Function>, "a kernel may hold only numbers and views");
  static_assert(sizeof(Function) <= 4096, "a kernel's arguments must fit in 4 KB");
  search_for_host_pointers(function);
  if constexpr (requires { function.work.views; }) search_views(stream, function.work);
  launch(stream, count, function);
}

inline void enter_thrust() {
  if (const int status = enter("launch"))
    throw thrust::system_error(status, thrust::system_category());
  ++counters().calls["thrust"];
}

template <class Iterator, class Size, class Function>
Iterator for_each_n(Policy& policy, Iterator first, Size count, Function function) {
  enter_thrust();
  queue_launch(policy.stream, count, function);
  return first + count;
}

template <class Iterator, class Results, class Function>
Results transform(Policy& policy, Iterator first, Iterator last, Results results,
                  Function function) {
  enter_thrust();
  search_for_host_pointers(function);
  launch(policy.stream, last - first, [=](std::size_t i) {
    require_on_device(&results[i], sizeof results[i], "a result of thrust::transform");
    results[i] = function(first[i]);
  });
  return results + (last - first);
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
