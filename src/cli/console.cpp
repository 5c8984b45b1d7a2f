#include "src/cli/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <string>
#include "src/text/place.hpp"

namespace momenta::detail {
namespace {

void to_standard_error(const std::string& text) { std::fputs(text.c_str(), stderr); }

}  // namespace

bool is_attended() { return isatty(STDERR_FILENO) != 0; }

void rewrite_line(std::string_view text) {
  if (is_attended()) to_standard_error(fmt::format("\r\033[K{}", text));
}

std::string progress_bar(double share) {
  constexpr int kWidth = 30;  // With what follows, it fits a terminal of 80 columns.
  return fmt::format("[{:<{}}]", std::string(static_cast<std::size_t>(kWidth * share), '='),
                     kWidth);
}

void print_error(std::string_view message) {
  to_standard_error(fmt::format("error: {}\n", printable(message)));
}
void print_note(std::string_view message) {
  to_standard_error(fmt::format("{}\n", printable(message)));
}
void warn(std::string_view message) {
  to_standard_error(fmt::format("warning: {}\n", printable(message)));
}

ProgressLine::~ProgressLine() { rewrite_line(""); }

void ProgressLine::show(std::size_t done) const {
  rewrite_line(
      fmt::format("{} {} of {} runs", progress_bar(double(done) / double(total_)), done, total_));
}

}  // namespace momenta::detail
