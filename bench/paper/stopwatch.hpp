// The time spent inside chosen calls.
#pragma once

#include <chrono>
#include <ctime>

namespace momenta::paper {

struct Stopwatch {
  double cpu_seconds = 0;  ///< Summed over threads.
  double wall_seconds = 0;

  /// Returns work(), and adds the time that it took.
  auto time(auto work) {
    using Clock = std::chrono::steady_clock;
    const auto wall_start = Clock::now();
    const std::clock_t cpu_start = std::clock();
    auto result = work();
    cpu_seconds += static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC;
    wall_seconds += std::chrono::duration<double>(Clock::now() - wall_start).count();
    return result;
  }
};

}  // namespace momenta::paper
