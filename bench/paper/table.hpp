// A CSV file, written a row at a time.
#pragma once

#include <cstddef>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <vector>

namespace momenta::paper {

class Table {
 public:
  /// `header` is the column names with commas between them.
  Table(const std::filesystem::path& path, std::string_view header);

  template <class... Cells>
  void row(const Cells&... cells) {
    write({cell(cells)...});
  }

 private:
  static std::string cell(double value);
  static std::string cell(int value) { return std::to_string(value); }
  static std::string cell(std::size_t value) { return std::to_string(value); }
  static std::string cell(std::string_view text);

  void write(const std::vector<std::string>& cells);

  std::filesystem::path path_;
  std::ofstream file_;
};

}  // namespace momenta::paper
