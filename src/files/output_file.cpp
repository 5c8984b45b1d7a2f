#include "src/files/output_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <random>
#include <tuple>
#include <utility>

#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kBufferBytes = 1 << 16;  // What a pipe holds.

/// The N of /dev/fd/N, under any spelling of that directory.
std::optional<int> descriptor_named(const fs::path& path) {
  std::error_code error;
  if (fs::canonical(path.parent_path(), error) != fs::canonical("/dev/fd", error) || error) {
    return std::nullopt;
  }
  const std::string name = path.filename();
  const char* const end = name.data() + name.size();
  int descriptor = -1;
  return std::from_chars(name.data(), end, descriptor).ptr == end ? descriptor : -1;
}

/// Where symbolic links lead, whether or not a file is there. It stops at an open descriptor:
/// replacing the file behind /dev/stdout would defeat the shell's >>.
fs::path follow_links(fs::path path) {
  constexpr int kMostLinks = 40;  // As in Linux, whose stat then reports the loop.
  for (int link = 0; link < kMostLinks && !descriptor_named(path); ++link) {
    std::error_code not_a_link;
    const fs::path next = fs::read_symlink(path, not_a_link);
    if (not_a_link) break;
    path = path.parent_path() / next;
  }
  return path;
}

/// A copy of an inherited descriptor stays clear of 0 to 2, in case one of those is closed.
constexpr int kFirstPrivateDescriptor = 3;

}  // namespace

OutputFile::OutputFile(const std::string& path) : name_(path) {
  if (path.empty() || path == "-") {
    name_ = "standard output";
    open_copy_of(STDOUT_FILENO);
    return;
  }
  target_ = follow_links(path);
  if (const auto descriptor = descriptor_named(target_)) {
    open_copy_of(*descriptor);
    return;
  }

  struct stat existing {};
  if (stat(path.c_str(), &existing) != 0) {
    if (errno != ENOENT) fail(errno);
    open_temporary(0666);
  } else if (S_ISREG(existing.st_mode)) {
    // Renaming asks only the directory, and would replace a file that was made read-only.
    if (access(path.c_str(), W_OK) != 0) fail(errno);
    open_temporary(0600);
    // Keep the owner and the mode as far as the user and the file system are able to.
    std::ignore = fchown(descriptor_, -1, existing.st_gid);
    std::ignore = fchown(descriptor_, existing.st_uid, -1);
    std::ignore = fchmod(descriptor_, existing.st_mode & 0777);
  } else {
    descriptor_ = open(path.c_str(), O_WRONLY | O_CLOEXEC | O_NOCTTY);
    if (descriptor_ < 0) fail(errno);
  }
}

OutputFile::~OutputFile() { discard(); }

void OutputFile::open_copy_of(int descriptor) {
  descriptor_ = fcntl(descriptor, F_DUPFD_CLOEXEC, kFirstPrivateDescriptor);
  if (descriptor_ < 0) fail(errno);
  if ((fcntl(descriptor_, F_GETFL) & O_ACCMODE) == O_RDONLY) fail(EBADF);
}

void OutputFile::open_temporary(mode_t mode) {
  std::random_device random;
  const std::string tag = std::to_string(random()) + std::to_string(random());
  std::string path = fs::path(target_).replace_filename(".momenta-" + tag + ".tmp");
  cleanup_.emplace(path);
  descriptor_ = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
  if (descriptor_ < 0) fail(errno, "cannot create a file in its directory: ");
  temporary_ = std::move(path);
}

void OutputFile::write(std::string_view text) {
  require_open();
  if (buffer_.size() + text.size() < kBufferBytes) {
    buffer_ += text;
    return;
  }
  write_through(buffer_);
  buffer_.clear();
  write_through(text);
}

void OutputFile::commit() {
  require_open();
  write_through(buffer_);
  const bool replacing = !temporary_.empty();
  // EINVAL is a file system that has no fsync.
  if (replacing && fsync(descriptor_) != 0 && errno != EINVAL) fail(errno);
  if (close(std::exchange(descriptor_, -1)) != 0) fail(errno);
  if (replacing && std::rename(temporary_.c_str(), target_.c_str()) != 0) fail(errno);
  temporary_.clear();
  cleanup_.reset();
}

void OutputFile::write_through(std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor_, text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(written);
    } else if (errno == EAGAIN) {  // An inherited descriptor may be non-blocking.
      pollfd writable{descriptor_, POLLOUT, 0};
      poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      fail(errno);
    }
  }
}

void OutputFile::require_open() const {
  if (descriptor_ < 0) refuse("cannot write ", name_, ": it has failed or been committed");
}

void OutputFile::discard() {
  if (descriptor_ >= 0) close(std::exchange(descriptor_, -1));
  if (!temporary_.empty()) unlink(std::exchange(temporary_, {}).c_str());
  cleanup_.reset();
}

void OutputFile::fail(int error, std::string_view step) {
  discard();
  refuse("cannot write ", name_, ": ", step, std::strerror(error));
}

}  // namespace momenta::detail
