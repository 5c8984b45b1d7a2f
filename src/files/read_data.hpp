// Reads a data file. docs/files.md says what is accepted.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "momenta/data.hpp"
#include "src/files/read_options.hpp"

namespace momenta::detail {

struct DataFile {
  Data data;
  /// A name for each run, in UTF-8 and in order of first appearance; "0" without a run column.
  std::vector<std::string> names;
  std::vector<std::size_t>
      input_order;  ///< For each row in file order, its row in `data`; but a wide file goes run by
                    ///< run, and a run that has its newest row first is turned.
  std::vector<std::size_t> lines;  ///< For each row of `data`, its line in the file.
  bool dates = false;  ///< The times were dates, and count from the origin or the earliest.
  std::vector<std::string> warnings;
  bool has_times = true;
};

/// Reads `path`, or standard input if it is "-". Whatever is wrong or ambiguous throws
/// InvalidArgument with the file, line, column and cause.
DataFile read_data(const std::string& path, const ReadOptions& options);

/// The same for a file in memory. `file_name` is for messages.
DataFile parse_data(std::string_view bytes, std::string_view file_name, const ReadOptions& options);

}  // namespace momenta::detail
