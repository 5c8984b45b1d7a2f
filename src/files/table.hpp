// Named columns of typed cells: what the reader sees of a file and of a data frame alike.
#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "src/files/columns.hpp"
#include "src/files/date.hpp"
#include "src/files/read_options.hpp"
#include "src/files/text.hpp"
#include "src/text/place.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {

/// A text may still spell a number or a date. No value at all is an empty text, and never NaN.
using CellValue = std::variant<std::string_view, double, Date>;

/// A CellValue that outlasts its row.
using KeptValue = std::variant<std::string, double, Date>;

class DataTable;

/// A value, which can say where it stands.
struct DataCell {
  CellValue field;
  const DataTable& table;
  std::size_t line;
  std::size_t column;

  /// Null unless it is one.
  const std::string_view* text() const { return std::get_if<std::string_view>(&field); }
  const double* number() const { return std::get_if<double>(&field); }
  const Date* date() const { return std::get_if<Date>(&field); }

  /// As a file would hold it, for a name or a message.
  std::string spelled() const;

  KeptValue kept() const {
    if (text() != nullptr) return std::string(*text());
    return number() != nullptr ? KeptValue(*number()) : KeptValue(*date());
  }

  Place place() const;
};

/// One pass over a table, which must outlive it. A cell lasts until the next row.
class TableRows {
 public:
  explicit TableRows(const DataTable& table) : table_(table) {}
  virtual ~TableRows() = default;

  /// Moves to the next row, or returns false. Refuses a malformed one.
  virtual bool next() = 0;

  std::size_t line() const { return line_; }

  /// Tells what was made of the lines so far that were not plainly rows.
  virtual void add_warnings(std::vector<std::string>& /*warnings*/) const {}

  /// Blanks inside quotes are part of a name, but not of a value.
  DataCell name(std::size_t column) const { return {field(column), table_, line(), column}; }
  DataCell value(std::size_t column) const {
    DataCell cell = name(column);
    if (auto* text = std::get_if<std::string_view>(&cell.field)) *text = trim(*text);
    return cell;
  }

  /// The values of several columns as one text, which `storage` then holds. It is empty if any is.
  DataCell joined(std::size_t first, std::span<const std::size_t> more, char separator,
                  std::string& storage) const {
    storage = value(first).spelled();
    for (const std::size_t column : more) {
      const std::string part = value(column).spelled();
      if (part.empty()) storage.clear();
      if (!storage.empty()) storage.append(1, separator).append(part);
    }
    return {std::string_view(storage), table_, line(), first};
  }

 protected:
  std::size_t line_ = 0;

 private:
  virtual CellValue field(std::size_t column) const = 0;

  const DataTable& table_;
};

class DataTable {
 public:
  DataTable(const Place& names_place, std::vector<std::string> column_names, Columns roles,
            const ReadOptions& read_options)
      : header(names_place),
        names(std::move(column_names)),
        columns(std::move(roles)),
        options(read_options) {}
  virtual ~DataTable() = default;

  virtual std::unique_ptr<TableRows> rows() const = 0;

  /// About as many as there are, to reserve memory by.
  virtual std::size_t expected_rows() const = 0;

  /// Of a line, or with none, of the whole table.
  Place place(std::size_t line = 0) const {
    return {.file = header.file, .line = line, .in_data_frame = header.in_data_frame};
  }
  Place place(std::size_t line, std::size_t column) const {
    return {header.file, line, column + 1,
            column < names.size() ? std::string_view(names[column]) : std::string_view(),
            header.in_data_frame};
  }

  std::vector<std::string_view> name_views() const { return {names.begin(), names.end()}; }

  Place header;  ///< Where the names stand.
  std::vector<std::string> names;
  Columns columns;
  const ReadOptions& options;
};

inline Place DataCell::place() const { return table.place(line, column); }

inline std::string DataCell::spelled() const {
  if (text() != nullptr) return std::string(*text());
  return number() != nullptr ? number_text(*number()) : iso_text(*date());
}

}  // namespace momenta::detail
