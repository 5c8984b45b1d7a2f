// Removes unfinished files when a signal ends the program.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace momenta::detail {

/// While this lives, SIGHUP, SIGINT, SIGPIPE and SIGTERM remove `path` before they end the
/// program. SIGXFSZ is ignored, so that a write beyond `ulimit -f` fails like any other. A signal
/// that the program ignores or handles is left alone. At most eight paths are covered at a time.
class SignalCleanup {
 public:
  explicit SignalCleanup(const std::string& path);
  SignalCleanup(const SignalCleanup&) = delete;
  SignalCleanup& operator=(const SignalCleanup&) = delete;
  ~SignalCleanup();

 private:
  std::size_t slot_ = 0;
};

/// From now on those signals first write this on standard error, or its first 4 kB. One thread may
/// call it at a time.
void set_last_words(std::string_view text);

}  // namespace momenta::detail
