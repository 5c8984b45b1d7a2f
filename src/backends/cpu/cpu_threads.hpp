// Spreads work over OpenMP threads, each with memory of its own.
#pragma once

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <exception>
#include <memory>
#include <new>
#include <vector>

#include "src/backends/watch.hpp"

namespace momenta::detail {

/// Zeroed memory on a cache line. What is never touched costs nothing, and most of the room for the
/// largest grid or recut never is.
class Scratch {
 public:
  explicit Scratch(std::size_t bytes) : owner_(std::calloc(bytes + 2 * kCacheLine, 1), std::free) {
    void* start = owner_.get();
    std::size_t room = bytes + 2 * kCacheLine;
    if (start == nullptr) throw std::bad_alloc();
    start_ = static_cast<std::byte*>(std::align(kCacheLine, bytes, start, room));
  }

  std::byte* get() const { return start_; }

 private:
  static constexpr std::size_t kCacheLine = 64;

  std::unique_ptr<void, void (*)(void*)> owner_;
  std::byte* start_;
};

inline int team_for(std::size_t items, int threads) {
  return static_cast<int>(
      std::min<std::size_t>(items, threads > 0 ? threads : omp_get_max_threads()));
}

/// Calls work(item, thread) for each item. If any throws, the rest are given up and the first
/// exception is passed on.
template <class Work>
void in_parallel(std::size_t items, int team, Watch& watch, Work work) {
  if (items == 0) return watch.finish();
  std::exception_ptr failure;
  std::atomic<std::size_t> next = 0;
  std::atomic<std::size_t> finished = 0;
#pragma omp parallel num_threads(team)
  try {
    for (std::size_t item = next++; item < items; item = next++, ++finished)
      work(item, omp_get_thread_num());
    // The caller's thread goes on answering until the others are through.
    while (watch.is_watched() && omp_get_thread_num() == 0 && finished < items) {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
      watch.report(0);
    }
  } catch (...) {
#pragma omp critical
    if (!failure) failure = std::current_exception();
    next = items;
    watch.abandon();
  }
  if (failure) std::rethrow_exception(failure);
  watch.finish();
}

}  // namespace momenta::detail
