#include "bench/paper/table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace momenta::paper {

Table::Table(const std::filesystem::path& path, std::string_view header)
    : path_(path), file_(path) {
  write({std::string(header)});
}

std::string Table::cell(double value) {
  return std::isnan(value) ? "NaN" : fmt::format("{:.5g}", value);
}

/// With no comma in a cell there is no quoting, and awk can read the file.
std::string Table::cell(std::string_view text) {
  std::string plain(text);
  std::replace(plain.begin(), plain.end(), ',', ';');
  return plain;
}

void Table::write(const std::vector<std::string>& cells) {
  file_ << fmt::format("{}\n", fmt::join(cells, ",")) << std::flush;
  if (!file_) throw std::runtime_error("cannot write " + path_.string());
}

}  // namespace momenta::paper
