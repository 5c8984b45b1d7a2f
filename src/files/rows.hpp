// The rows of data below a header: without empty rows and comments, and all of one width.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "src/files/header.hpp"
#include "src/files/scanner.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {

/// A field, which can say where it stands.
struct Cell {
  std::string_view text;
  const Header& header;
  std::size_t line;
  std::size_t column;

  Place place() const { return header.place(line, column); }
};

class Rows {
 public:
  /// `header` must outlive this.
  explicit Rows(const Header& header) : header_(header), scanner_(header.body) {}

  /// Moves to the next row, or returns false. Refuses a malformed one.
  bool next();

  std::size_t line() const { return record_.line; }

  /// Blanks inside quotes are part of a name, but not of a value.
  Cell name(std::size_t column) const { return {record_.fields[column], header_, line(), column}; }
  Cell value(std::size_t column) const {
    return {trim(record_.fields[column]), header_, line(), column};
  }

  /// Tells what was made of the lines so far that start with #, and of a footer.
  void add_warnings(std::vector<std::string>& warnings) const;

 private:
  bool is_comment() const;
  bool holds_data(const Record& record) const;
  bool starts_footer() const;
  bool is_empty_row() const;
  void check_width();

  const Header& header_;
  Scanner scanner_;
  Record record_;
  std::size_t width_ = 0;  ///< Of the first row.
  std::size_t footer_ = 0;
  std::size_t first_comment_ = 0;
  std::size_t first_hashed_row_ = 0;
};

}  // namespace momenta::detail
