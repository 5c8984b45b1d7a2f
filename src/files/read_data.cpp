#include "src/files/read_data.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "src/files/header.hpp"
#include "src/files/input_file.hpp"
#include "src/files/number.hpp"
#include "src/files/rows.hpp"
#include "src/files/run_names.hpp"
#include "src/files/time_column.hpp"
#include "src/text/encoding.hpp"

namespace momenta::detail {
namespace {

/// A row takes a line, and at least a byte for each column.
std::size_t estimate_rows(const Header& header) {
  const std::string_view body = header.body.unread();
  std::size_t lines = 1;
  // Several times faster than std::count, as find is memchr.
  for (auto i = body.find('\n'); i != std::string_view::npos; i = body.find('\n', i + 1)) ++lines;
  return std::min(lines, body.size() / header.names.size());
}

/// Fills `file` with the rows in file order, and returns the run of each.
std::vector<std::size_t> read_rows(const Header& header, const ReadOptions& options,
                                   DataFile& file) {
  const Columns& columns = header.columns;
  const NumberReader numbers(header, options.decimal, file.warnings);
  TimeColumn times(numbers, options.time_unit);
  RunNames names;
  std::vector<std::size_t> runs;

  const std::size_t expected_rows = estimate_rows(header);
  times.reserve(expected_rows);
  runs.reserve(expected_rows);
  file.lines.reserve(expected_rows);
  file.data.observations.reserve(expected_rows * columns.observations.size());
  file.data.inputs.reserve(expected_rows * columns.inputs.size());

  Rows rows(header);
  while (rows.next()) {
    file.lines.push_back(rows.line());
    times.add(rows.value(columns.time));
    runs.push_back(columns.run ? names.index_of(rows.name(*columns.run)) : 0);
    for (const std::size_t column : columns.observations) {
      file.data.observations.push_back(numbers.observation(rows.value(column)));
    }
    for (const std::size_t column : columns.inputs) {
      file.data.inputs.push_back(numbers.input(rows.value(column)));
    }
  }
  if (runs.empty()) refuse_at({header.file, header.line}, "no rows of data follow the header");

  rows.add_warnings(file.warnings);
  file.dates = times.holds_dates();
  file.data.times = times.finish(header.place(file.lines[0], columns.time), file.warnings);
  file.names = columns.run ? names.take() : std::vector<std::string>{"0"};
  if (!options.needs_observations) {
    file.data.observations.assign(runs.size() * options.observations,
                                  std::numeric_limits<double>::quiet_NaN());
  }
  return runs;
}

/// Moves row i of `values` to row destinations[i].
template <class T>
void move_rows(std::vector<T>& values, const std::vector<std::size_t>& destinations) {
  const std::size_t width = values.size() / destinations.size();
  std::vector<T> moved(values.size());
  for (std::size_t row = 0; row < destinations.size(); ++row) {
    std::copy_n(values.begin() + row * width, width, moved.begin() + destinations[row] * width);
  }
  values = std::move(moved);
}

/// A counting sort, which keeps the order within a run.
void group_by_run(std::vector<std::size_t> runs, DataFile& file) {
  Data& data = file.data;
  data.offsets.assign(file.names.size() + 1, 0);
  for (const std::size_t run : runs) ++data.offsets[run + 1];
  std::partial_sum(data.offsets.begin(), data.offsets.end(), data.offsets.begin());

  std::vector<std::size_t> next_row = data.offsets;
  file.input_order = std::move(runs);
  for (std::size_t& entry : file.input_order) entry = next_row[entry]++;
  if (std::ranges::is_sorted(file.input_order)) return;
  move_rows(data.times, file.input_order);
  move_rows(data.observations, file.input_order);
  move_rows(data.inputs, file.input_order);
  move_rows(file.lines, file.input_order);
}

void refuse_decreasing_times(const Header& header, const DataFile& file) {
  const Data& data = file.data;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    for (std::size_t row = data.offsets[run] + 1; row < data.offsets[run + 1]; ++row) {
      if (data.times[row] >= data.times[row - 1]) continue;
      const Place place = header.place(file.lines[row], header.columns.time);
      const std::string rule =
          header.columns.run
              ? "times may not decrease within run " + shown(file.names[run])
              : "times may not decrease. Sort the rows, or if they are several runs, name the "
                "column that tells them apart with --column run=NAME";
      if (file.dates) {
        refuse_at(place, "the date is before that on line ", file.lines[row - 1], "; ", rule);
      }
      refuse_at(place, "the time ", data.times[row], " is before the ", data.times[row - 1],
                " on line ", file.lines[row - 1], "; ", rule);
    }
  }
}

/// A spreadsheet's row of totals would otherwise pass for a last run of one row.
void refuse_totals(const Header& header, const DataFile& file) {
  const std::size_t last_row = file.lines.size() - 1;
  if (last_row > 0 && file.data.offsets[file.data.runs() - 1] == last_row &&
      is_one_of(file.names.back(), {"total", "totals", "grand total", "sum", "average", "mean"})) {
    refuse_at(header.place(file.lines[last_row], *header.columns.run), shown(file.names.back()),
              " looks like a summary of the other rows: delete it, or if it is a run, rename it");
  }
}

}  // namespace

DataFile read_data(const std::string& path, const ReadOptions& options) {
  const InputFile input = read_input(path);
  return parse_data(input.bytes, input.name, options);
}

DataFile parse_data(std::string_view bytes, std::string_view file_name,
                    const ReadOptions& options) {
  DataFile file;
  std::string storage;
  const std::string_view text = decode(bytes, file_name, options.encoding, storage);
  const Header header = find_header(text, file_name, options, file.warnings);
  group_by_run(read_rows(header, options, file), file);
  refuse_decreasing_times(header, file);
  refuse_totals(header, file);
  return file;
}

}  // namespace momenta::detail
