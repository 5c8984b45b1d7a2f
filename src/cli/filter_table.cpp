#include "src/cli/filter_table.hpp"

#include <algorithm>

#include "src/cli/commands.hpp"
#include "src/cli/headers.hpp"
#include "src/files/text.hpp"

namespace momenta::detail {
namespace {

/// That row of a table with so many columns, unless the table is empty.
void append_cells(std::string& line, std::span<const double> table, std::size_t row,
                  std::size_t width) {
  if (table.empty()) return;
  for (const double value : table.subspan(row * width, width)) append_cell(line, value);
}

std::string with_date(std::string header, std::span<const Date> dates) {
  if (!dates.empty()) header.insert(header.size() - 1, ",date");
  return header;
}

}  // namespace

void FilterTable::append_row(std::string& line, std::size_t row, std::size_t first) const {
  const std::size_t d = info.states;
  const std::size_t reports = info.state_reports.size();
  const std::size_t levels = probabilities.size();
  const double* covariance = &found.states.covariances[row * d * d];
  append_cell(line, file.data.times[first + row]);
  append_cells(line, found.states.means, row, d);
  for (std::size_t i = 0; i < d; ++i) append_cell(line, covariance[i * d + i]);
  for (std::size_t i = 0; i < d; ++i) {
    for (std::size_t j = i + 1; j < d; ++j) append_cell(line, covariance[i * d + j]);
  }
  append_cells(line, found.reports.means, row, reports);
  append_cells(line, found.reports.variances, row, reports);
  append_cell(line, found.states.log_likelihoods[row]);
  append_cells(line, found.quantiles, row, d * levels);
  append_cells(line, found.reports.quantiles, row, reports * levels);
  append_cells(line, found.residuals, row, info.observations);
  for (std::size_t at = row * info.observations; at < (row + 1) * info.observations; ++at) {
    append_cells(line, found.predictions.means, at, 1);
    append_cells(line, found.predictions.variances, at, 1);
    append_cells(line, found.predictions.quantiles, at, levels);
  }
}

void FilterTable::write(OutputFile& out) const {
  std::vector<std::string> names;
  names.reserve(file.names.size());
  for (const std::string& name : file.names) names.push_back(csv_text(name));
  const std::vector<std::size_t>& offsets = file.data.offsets;
  out.write(with_date(filter_header(info, probabilities, !found.residuals.empty(),
                                    !found.predictions.means.empty()),
                      dates));
  std::string line;
  for (const std::size_t row : file.input_order) {
    line = names[std::upper_bound(offsets.begin(), offsets.end(), row) - offsets.begin() - 1];
    append_row(line, row);
    if (!dates.empty()) line += "," + iso_text(dates[row]);
    out.write(line += '\n');
  }
}

void write_paths(OutputFile& out, const ModelInfo& info, const DataFile& file,
                 const SmoothedPaths& paths, std::size_t count, std::span<const Date> dates) {
  out.write(with_date(paths_header(info), dates));
  std::string line;
  for (std::size_t run = 0, at = 0; run < file.names.size(); ++run) {
    for (std::size_t path = 0; path < count; ++path) {
      const std::string start = csv_text(file.names[run]) + "," + std::to_string(path);
      for (std::size_t row = file.data.offsets[run]; row < file.data.offsets[run + 1];
           ++row, ++at) {
        append_cell(line = start, file.data.times[row]);
        append_cells(line, paths.states, at, info.states);
        append_cells(line, paths.reports, at, info.state_reports.size());
        if (!dates.empty()) line += "," + iso_text(dates[row]);
        out.write(line += '\n');
      }
    }
  }
}

}  // namespace momenta::detail
