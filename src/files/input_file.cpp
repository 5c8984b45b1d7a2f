#include "src/files/input_file.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include "src/files/scanner.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

/// No encoding spends more than four bytes on what takes one in UTF-8.
constexpr std::size_t kMaxEncodedLineBytes = 4 * kMaxLineBytes;

std::size_t known_size(std::FILE* stream) {
  struct stat status {};
  return fstat(fileno(stream), &status) == 0 && S_ISREG(status.st_mode) ? status.st_size : 0;
}

InputFile read_stream(std::FILE* stream, const std::string& name) {
  const std::size_t size = known_size(stream);
  std::string bytes;
  std::array<char, 1 << 16> chunk;
  std::size_t unbroken = 0;  // The bytes read since a chunk last held a line end.
  while (const std::size_t count = std::fread(chunk.data(), 1, chunk.size(), stream)) {
    const std::string_view fresh(chunk.data(), count);
    unbroken = std::ranges::any_of(fresh, is_line_end) ? 0 : unbroken + count;
    if (unbroken > kMaxEncodedLineBytes) {
      refuse_fault({name, count_line_ends(bytes) + 1}, Fault::kLongLine);
    }
    if (unbroken == 0 && bytes.capacity() < size) bytes.reserve(size);
    bytes += fresh;
  }
  if (std::ferror(stream) != 0) refuse("cannot read ", name, ": ", std::strerror(errno));
  return {name, std::move(bytes)};
}

}  // namespace

InputFile read_input(const std::string& path) {
  if (path == "-") return read_stream(stdin, "standard input");
  const auto close = [](std::FILE* stream) { std::fclose(stream); };
  const std::unique_ptr<std::FILE, decltype(close)> stream(std::fopen(path.c_str(), "rb"), close);
  if (!stream) refuse("cannot read ", path, ": ", std::strerror(errno));
  return read_stream(stream.get(), path);
}

}  // namespace momenta::detail
