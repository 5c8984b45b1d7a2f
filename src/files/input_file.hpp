// The bytes of a file, a pipe or standard input.
#pragma once

#include <string>

namespace momenta::detail {

struct InputFile {
  std::string name;  ///< For messages.
  std::string bytes;
};

/// Reads all of `path`, or of standard input if it is "-". Refuses an endless line early.
InputFile read_input(const std::string& path);

}  // namespace momenta::detail
