// Misuse throws; a numerical outcome is data (see Status in summary.hpp).
#pragma once

#include <stdexcept>

namespace momenta {

/// A bad option, shape, parameter or file. The message names it, its value and the rule.
class InvalidArgument : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// The back end that was asked for is absent, or one of its calls failed.
class BackendError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The caller's Progress asked for the call to stop.
class Cancelled : public std::runtime_error {
 public:
  Cancelled() : std::runtime_error("the call was cancelled") {}
};

}  // namespace momenta
