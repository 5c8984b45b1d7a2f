// The rows of data below a header: without empty rows and comments, and all of one width.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "src/files/scanner.hpp"
#include "src/files/text_table.hpp"

namespace momenta::detail {

class TextRows final : public TableRows {
 public:
  explicit TextRows(const TextTable& table)
      : TableRows(table), table_(table), scanner_(table.body) {}

  bool next() override;

  /// Of the lines that start with #, and of a footer.
  void add_warnings(std::vector<std::string>& warnings) const override;

 private:
  CellValue field(std::size_t column) const override { return record_.fields[column]; }

  bool is_comment() const;
  bool holds_data(const Record& record) const;
  bool starts_footer() const;
  bool is_empty_row() const;
  void check_width();

  const TextTable& table_;
  Scanner scanner_;
  Record record_;
  std::size_t width_ = 0;  ///< Of the first row.
  std::size_t footer_ = 0;
  std::size_t first_comment_ = 0;
  std::size_t first_hashed_row_ = 0;
};

}  // namespace momenta::detail
