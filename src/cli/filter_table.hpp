// The tables that `filter` and `smooth` write.
#pragma once

#include "momenta/paths.hpp"
#include "src/files/output_file.hpp"
#include "src/files/read_data.hpp"
#include "src/front/estimation.hpp"

namespace momenta::detail {

struct FilterTable {
  const ModelInfo& info;
  const DataFile& file;
  const RowEstimates& found;
  std::span<const double> probabilities{};
  std::span<const Date> dates{};  ///< Of each row, if they are wanted.

  /// The estimates' rows start at `first` of the data's.
  void append_row(std::string& line, std::size_t row, std::size_t first = 0) const;

  void write(OutputFile& out) const;
};

void write_paths(OutputFile& out, const ModelInfo& info, const DataFile& file,
                 const SmoothedPaths& paths, std::size_t count, std::span<const Date> dates);

}  // namespace momenta::detail
