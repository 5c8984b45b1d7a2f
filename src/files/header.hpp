// Finds the header of a table, and with it the delimiter.
//
// Nothing is inferred from counts of commas or semicolons. The header is the first line that, split
// at some delimiter, names every column that the model needs; the lines above it are a title.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "src/files/columns.hpp"
#include "src/files/read_options.hpp"
#include "src/files/scanner.hpp"

namespace momenta::detail {

/// The header must start within this many lines.
inline constexpr std::size_t kMaxHeaderLine = 1000;

struct Header {
  std::string_view file;
  std::size_t line;
  std::vector<std::string> names;
  Columns columns;
  Scanner body;                      ///< At the line after the header.
  std::vector<std::string> missing;  ///< More spellings of a missing value.

  Place place(std::size_t row_line, std::size_t column) const {
    return {file, row_line, column + 1,
            column < names.size() ? std::string_view(names[column]) : std::string_view()};
  }
};

/// The result refers to `text` and `file`.
Header find_header(std::string_view text, std::string_view file, const ReadOptions& options,
                   std::vector<std::string>& warnings);

}  // namespace momenta::detail
