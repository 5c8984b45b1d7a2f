// Between the threads that work and the caller's Progress.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <thread>

#include "momenta/options.hpp"

namespace momenta::detail {

class Watch {
 public:
  /// `progress` may be null. Reports that nothing is done yet.
  Watch(const Progress* progress, std::size_t total_work);

  /// Counts work as done, on any thread. Throws Cancelled once the call is to stop.
  void report(std::size_t work) {
    if (progress_ != nullptr) poll(work);
  }

  /// Reports that all is done.
  void finish() { tell(1); }

  /// Makes the other threads stop.
  void abandon() { stopped_ = true; }

  bool is_watched() const { return progress_ != nullptr; }

 private:
  using Clock = std::chrono::steady_clock;

  void poll(std::size_t work);
  void tell(double share);

  const Progress* progress_;
  std::size_t total_work_;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point last_told_;
  std::atomic<std::size_t> done_ = 0;
  std::atomic<bool> stopped_ = false;
};

}  // namespace momenta::detail
