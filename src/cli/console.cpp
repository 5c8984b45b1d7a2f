#include "src/cli/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <string>

namespace momenta::detail {
namespace {

void to_standard_error(const std::string& text) { std::fputs(text.c_str(), stderr); }

void rewrite_line(const std::string& text) {
  if (isatty(STDERR_FILENO) != 0) to_standard_error("\r\033[K" + text);
}

}  // namespace

void print_error(std::string_view message) {
  to_standard_error(fmt::format("error: {}\n", message));
}
void print_note(std::string_view message) { to_standard_error(fmt::format("{}\n", message)); }
void warn(std::string_view message) { to_standard_error(fmt::format("warning: {}\n", message)); }

ProgressLine::~ProgressLine() { rewrite_line(""); }

void ProgressLine::show(std::size_t done) const {
  constexpr std::size_t kWidth = 30;  // With the counts, it fits a terminal of 80 columns.
  rewrite_line(fmt::format("[{:<{}}] {} of {} runs", std::string(kWidth * done / total_, '='),
                           kWidth, done, total_));
}

}  // namespace momenta::detail
