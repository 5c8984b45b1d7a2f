// What goes to standard error.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace momenta::detail {

void print_error(std::string_view message);
void print_note(std::string_view message);
void warn(std::string_view message);

/// Whether standard error is a terminal. Only there is a line rewritten as work goes on.
bool is_attended();
void rewrite_line(std::string_view text);

/// As in "[=====     ]".
std::string progress_bar(double share);

/// Such a line, of the runs that are done.
class ProgressLine {
 public:
  explicit ProgressLine(std::size_t total) : total_(total) { show(0); }
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  void show(std::size_t done) const;

 private:
  std::size_t total_;
};

}  // namespace momenta::detail
