// One rising share for the caller of a call that makes several passes over the data.
#pragma once

#include <algorithm>

#include "momenta/error.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

class Relay {
 public:
  /// Tells the caller that nothing is done yet.
  explicit Relay(const Execution& execution)
      : caller_(execution.progress != nullptr && *execution.progress ? execution.progress
                                                                     : nullptr),
        listener_([this](double share) { return hear(share); }) {
    tell();
  }
  Relay(const Relay&) = delete;
  Relay& operator=(const Relay&) = delete;

  /// The options for the passes.
  FilterOptions relayed(FilterOptions options) const {
    options.execution.progress = caller_ != nullptr ? &listener_ : nullptr;
    return options;
  }

  /// Each pass from now on takes `bite` of what is left below `limit`. A bite of less than 1 suits
  /// passes whose number is not known.
  void aim(double limit, double bite = 1) {
    limit_ = limit;
    bite_ = bite;
    start_ = told_;
  }

  void finish() {
    told_ = 1;
    tell();
  }

 private:
  bool hear(double share) {
    if (share < heard_) start_ = told_;
    heard_ = share;
    told_ = std::max(told_, start_ + (limit_ - start_) * bite_ * share);
    return (*caller_)(told_);
  }

  void tell() const {
    if (caller_ != nullptr && !(*caller_)(told_)) throw Cancelled();
  }

  const Progress* caller_;
  Progress listener_;
  double limit_ = 1;
  double bite_ = 1;
  double start_ = 0;  ///< Of this pass.
  double heard_ = 0;
  double told_ = 0;
};

}  // namespace momenta::detail
