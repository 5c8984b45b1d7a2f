// CUB has no host system. These are those of its algorithms that we use, with its contracts.
#pragma once

#include <algorithm>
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

struct DeviceRadixSort {
  /// It is stable, and sees only the bits from `begin` up to `end`.
  template <class Key>
  static cudaError_t SortKeys(void* scratch, std::size_t& bytes, const Key* keys, Key* sorted,
                              std::int64_t count, int begin, int end, cudaStream_t stream) {
    namespace stand_in = momenta::stand_in;
    return stand_in::call_cub(
        "cub::DeviceRadixSort", scratch, bytes, 256 + count * sizeof(Key), stream, [&] {
          constexpr int kBits = 8 * sizeof(Key);
          if (begin >= end || end > kBits)
            stand_in::fault("DeviceRadixSort is given bits that a key lacks");
          if (std::abs(sorted - keys) < count) stand_in::fault("DeviceRadixSort's arrays overlap");
          stand_in::require_on_device(keys, count * sizeof(Key), "DeviceRadixSort's input");
          stand_in::require_on_device(sorted, count * sizeof(Key), "DeviceRadixSort's output");
          stand_in::enqueue(stream, [=] {
            std::copy_n(keys, count, sorted);
            std::ranges::stable_sort(sorted, sorted + count, {}, [&](Key key) {
              return key << (kBits - end) >> (kBits - end + begin);
            });
          });
        });
  }
};

}  // namespace cub
// NOLINTEND(readability-identifier-naming)
