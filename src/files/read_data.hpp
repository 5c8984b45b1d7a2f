// Reads the runs of a file or of a data frame. docs/files.md says what is accepted.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "momenta/data.hpp"
#include "src/files/data_frame.hpp"
#include "src/files/read_options.hpp"

namespace momenta::detail {

struct DataFile {
  Data data;
  /// A name for each run, in UTF-8 and in order of first appearance; "0" without a run column.
  std::vector<std::string> names;
  /// For each row in file order, its row in `data`; but a wide file goes run by run, and a run that
  /// has its newest row first is turned.
  std::vector<std::size_t> input_order;
  std::vector<std::size_t> lines;  ///< For each row of `data`, its line in the file.
  bool dates = false;  ///< The times were dates, and count from the origin or the earliest.
  std::vector<std::string> warnings;
  bool has_times = true;
  std::string source;  ///< Its name, for messages.
  bool is_data_frame = false;
  std::vector<Date> row_dates;  ///< With `dates`, of each row of `data`.

  /// Of the whole, and of a row of `data`.
  Place place() const { return {.file = source, .in_data_frame = is_data_frame}; }
  Place place(std::size_t row) const {
    return {.file = source, .line = lines[row], .in_data_frame = is_data_frame};
  }
};

/// Reads `path`, or standard input if it is "-". Whatever is wrong or ambiguous throws
/// InvalidArgument with the file, line, column and cause.
DataFile read_data(const std::string& path, const ReadOptions& options);

/// The same for a file in memory. `file_name` is for messages.
DataFile parse_data(std::string_view bytes, std::string_view file_name, const ReadOptions& options);

/// The same for columns in memory. A number that is still text has a decimal point, unless the
/// options choose the comma.
DataFile read_columns(std::span<const TypedColumn> columns, const ReadOptions& options);

}  // namespace momenta::detail
