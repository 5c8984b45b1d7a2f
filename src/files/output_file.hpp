// Output that appears whole or not at all.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <string_view>

#include "src/files/signal_cleanup.hpp"

namespace momenta::detail {

/// A regular file is written beside its target and takes the target's place on commit. A device, a
/// pipe or an open descriptor such as /dev/stdout cannot be replaced, and is written directly.
/// Every failure throws InvalidArgument with the path and the cause, and ends the file's use.
class OutputFile {
 public:
  /// An empty `path`, or "-", is standard output. Refuses a path that cannot be written.
  explicit OutputFile(const std::string& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  /// Drops whatever was not committed.
  ~OutputFile();

  void write(std::string_view text);

  /// Call it once, after the last write.
  void commit();

 private:
  void open_copy_of(int descriptor);
  void open_temporary(mode_t mode);
  void write_through(std::string_view text);
  void require_open() const;
  void discard();
  [[noreturn]] void fail(int error, std::string_view step = {});

  std::string name_;  ///< For messages.
  std::string target_;
  std::string temporary_;  ///< Empty when writing directly.
  std::optional<SignalCleanup> cleanup_;
  int descriptor_ = -1;
  std::string buffer_;
};

}  // namespace momenta::detail
