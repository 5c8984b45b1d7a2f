// CUB has no host system. These are the two of its algorithms that we use, with its contracts.
#pragma once

#include <cstring>

#include "tests/cuda/stand_in_thrust.hpp"

namespace momenta::stand_in {

/// Answers a query for scratch, or else checks the scratch, spoils it, and calls queue().
template <class Queue>
cudaError_t call_cub(const char* name, void* scratch, std::size_t& bytes, std::size_t needed,
                     cudaStream_t stream, Queue queue) {
  if (scratch == nullptr) {
    bytes = needed;
    return cudaSuccess;
  }
  if (const int status = enter(name)) return static_cast<cudaError_t>(status);
  if (bytes < needed) fault("CUB's scratch is too small");
  require_on_device(scratch, needed, "CUB's scratch");
  enqueue(stream, [=] { std::memset(scratch, 0xff, needed); });
  queue();
  return cudaSuccess;
}

}  // namespace momenta::stand_in

// NOLINTBEGIN(readability-identifier-naming): these names are NVIDIA's.
namespace cub {

struct DeviceSelect {
  /// What lies past the selected items is not promised, and is made negative.
  template <class Iterator, class Predicate>
  static cudaError_t If(void* scratch, std::size_t& bytes, Iterator items, int* selected,
                        int* length, int count, Predicate predicate, cudaStream_t stream) {
    namespace stand_in = momenta::stand_in;
    return stand_in::call_cub("cub::DeviceSelect", scratch, bytes, 256 + count / 64, stream, [&] {
      stand_in::require_on_device(selected, count * sizeof(int), "DeviceSelect's output");
      stand_in::require_on_device(length, sizeof(int), "DeviceSelect's count");
      stand_in::search_for_host_pointers(predicate);
      stand_in::enqueue(stream, [=] {
        std::fill_n(selected, count, -1);
        *length = std::copy_if(items, items + count, selected, predicate) - selected;
      });
    });
  }
};

struct DeviceSegmentedReduce {
  /// Its order is fixed, but is not that of a plain loop.
  template <class Terms, class Results, class Offsets, class Operation>
  static cudaError_t Reduce(void* scratch, std::size_t& bytes, Terms terms, Results results,
                            int segments, Offsets begins, Offsets ends, Operation operation,
                            double nothing, cudaStream_t stream) {
    namespace stand_in = momenta::stand_in;
    return stand_in::call_cub("cub::DeviceSegmentedReduce", scratch, bytes, 1, stream, [&] {
      stand_in::search_for_host_pointers(terms.functor());
      stand_in::launch(stream, segments, [=](std::size_t i) {
        double result = nothing;
        for (int k = ends[i]; k-- > begins[i];) result = operation(result, terms[k]);
        stand_in::require_on_device(&results[i], sizeof result, "a result of a segmented sum");
        results[i] = result;
      });
    });
  }
};

}  // namespace cub
// NOLINTEND(readability-identifier-naming)
