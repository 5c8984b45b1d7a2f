// A table in delimited text: its header, and with it the delimiter, and its decimal mark.
//
// Nothing is inferred from counts of commas or semicolons. The header is the first line that, split
// at some delimiter, names every column that the model needs; the lines above it are a title.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "src/files/number.hpp"
#include "src/files/scanner.hpp"
#include "src/files/table.hpp"

namespace momenta::detail {

/// The header must start within this many lines, since each is tried with every delimiter.
inline constexpr std::size_t kMaxHeaderLine = 1000;

class TextTable final : public DataTable {
 public:
  /// The result refers to `text`, `file` and `options`.
  static TextTable find(std::string_view text, std::string_view file, const ReadOptions& options,
                        std::vector<std::string>& warnings);

  std::unique_ptr<TableRows> rows() const override;
  std::size_t expected_rows() const override;

  /// The one that the options choose, or else the one that the first telling value shows.
  DecimalMark decimal_mark(std::vector<std::string>& warnings) const;

  Scanner body;  ///< At the line after the header.

 private:
  TextTable(const Place& names_place, std::vector<std::string> column_names, Columns roles,
            const ReadOptions& read_options, const Scanner& first_row)
      : DataTable(names_place, std::move(column_names), std::move(roles), read_options),
        body(first_row) {}
};

}  // namespace momenta::detail
