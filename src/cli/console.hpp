// What goes to standard error.
#pragma once

#include <cstddef>
#include <string_view>

namespace momenta::detail {

void print_error(std::string_view message);
void print_note(std::string_view message);
void warn(std::string_view message);

/// A line that is rewritten as work goes on, on a terminal only.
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
