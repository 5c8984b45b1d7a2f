// When a call is to stop refining and searching.
#pragma once

#include <chrono>

#include "momenta/options.hpp"

namespace momenta::detail {

/// It counts from its making.
class Deadline {
 public:
  explicit Deadline(const Execution& execution) : limit_(execution.time_limit) {}

  bool has_passed() const { return limit_ < kInfinity && left() <= 0; }

  /// The options for a part of the call that starts now.
  FilterOptions for_the_rest(FilterOptions options) const {
    constexpr double kInstant = 1e-9;  // A limit is positive.
    options.execution.time_limit = max(left(), kInstant);
    return options;
  }

 private:
  using Clock = std::chrono::steady_clock;

  double left() const {
    return limit_ - std::chrono::duration<double>(Clock::now() - began_).count();
  }

  double limit_;
  Clock::time_point began_ = Clock::now();
};

}  // namespace momenta::detail
