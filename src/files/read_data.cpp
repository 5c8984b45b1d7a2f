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
#include "src/files/suspects.hpp"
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

/// `read` has each row's time and then its run's start, as far as the file has such columns.
void place_times(const Header& header, const ReadOptions& options, std::vector<double> read,
                 const std::vector<std::size_t>& runs, DataFile& file) {
  const Columns& columns = header.columns;
  Data& data = file.data;
  if (columns.time && !columns.start) {
    data.times = std::move(read);
    return;
  }
  std::vector<double> counts(file.names.size());
  const double* next = read.data();
  for (std::size_t row = 0; row < runs.size(); ++row) {
    const std::size_t run = runs[row];
    const double time = columns.time ? *next++ : 0;
    const double start = columns.start ? *next++ : options.t0;
    data.times.push_back(columns.time ? time : start + ++counts[run] * options.dt);
    if (!columns.start) continue;
    if (run == data.starts.size()) data.starts.push_back(start);
    if (data.starts[run] != start)
      refuse_at(header.place(file.lines[row], *columns.start),
                "t0 must be the same on all rows of a run");
  }
}

/// Fills `file` with the rows in file order, and returns the run of each.
std::vector<std::size_t> read_rows(const Header& header, const ReadOptions& options,
                                   DataFile& file) {
  const Columns& columns = header.columns;
  const NumberReader numbers(header, options.decimal, file.warnings);
  TimeColumn times(numbers, options);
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
    if (columns.time) times.add(rows.value(*columns.time));
    if (columns.start) times.add(rows.value(*columns.start));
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
  if (!options.origin.empty() && !file.dates)
    refuse_at({header.file}, "--t0 is a date, but the file's times are not");
  file.has_times = columns.time.has_value();
  std::vector<double> read;
  if (columns.time || columns.start)
    read = times.finish(
        header.place(file.lines[0], columns.time ? *columns.time : columns.start.value_or(0)),
        file.warnings);
  file.names = columns.run ? names.take() : std::vector<std::string>{"0"};
  place_times(header, options, std::move(read), runs, file);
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

/// Makes each column of observations a run, and returns the run of each row.
std::vector<std::size_t> unfold(const Header& header, DataFile& file) {
  const std::vector<std::size_t>& columns = header.columns.observations;
  const DataFile wide = std::exchange(file, {.data = {},
                                             .names = {},
                                             .input_order = {},
                                             .lines = {},
                                             .dates = file.dates,
                                             .warnings = file.warnings,
                                             .has_times = file.has_times});
  RunNames names;
  std::vector<std::size_t> runs;
  for (std::size_t run = 0; run < columns.size(); ++run) {
    const Cell name{header.names[columns[run]], header, header.line, columns[run]};
    if (names.index_of(name) != run) refuse_at(name.place(), "two runs have this name");
    const auto append = [](const auto& from, auto& to) {
      to.insert(to.end(), from.begin(), from.end());
    };
    append(wide.data.times, file.data.times);
    append(wide.data.inputs, file.data.inputs);
    append(wide.data.starts, file.data.starts);
    append(wide.lines, file.lines);
    for (std::size_t row = 0; row < wide.lines.size(); ++row)
      file.data.observations.push_back(wide.data.observations[row * columns.size() + run]);
    runs.resize(file.lines.size(), run);
  }
  file.names = names.take();
  return runs;
}

/// One fall could be a slip of the pen, so it takes two, and no rise in any run.
void turn_if_newest_first(DataFile& file) {
  Data& data = file.data;
  std::size_t falls = 0;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    for (std::size_t row = data.offsets[run] + 1; row < data.offsets[run + 1]; ++row) {
      if (data.times[row] > data.times[row - 1]) return;
      falls += data.times[row] < data.times[row - 1] ? 1 : 0;
    }
  }
  if (falls < 2) return;
  std::vector<std::size_t> mirror;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    for (std::size_t row = data.offsets[run + 1]; row > data.offsets[run];) mirror.push_back(--row);
  }
  move_rows(data.times, mirror);
  move_rows(data.observations, mirror);
  move_rows(data.inputs, mirror);
  move_rows(file.lines, mirror);
}

/// `hint` is what is known of a column that separates runs.
void refuse_decreasing_times(const Header& header, const DataFile& file, const std::string& hint) {
  const Data& data = file.data;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    for (std::size_t row = data.offsets[run] + 1; row < data.offsets[run + 1]; ++row) {
      if (data.times[row] >= data.times[row - 1]) continue;
      const Place place = header.place(file.lines[row], header.columns.time.value_or(0));
      const std::string rule =
          !hint.empty() ? hint
          : header.columns.run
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
  if (header.columns.run && last_row > 0 && file.data.offsets[file.data.runs() - 1] == last_row &&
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
  std::vector<std::size_t> runs = read_rows(header, options, file);
  warn_of_suspects(header, file);
  std::string hint;
  if (const auto column = find_run_column(header, file.data.times, runs))
    hint = "the column " + shown(*column) +
           " seems to separate runs: if so, name it with --column run=NAME";
  if (options.wide) runs = unfold(header, file);
  group_by_run(std::move(runs), file);
  turn_if_newest_first(file);
  refuse_decreasing_times(header, file, hint);
  if (!hint.empty()) file.warnings.push_back(Place{header.file, header.line}.prefix() + hint);
  refuse_totals(header, file);
  return file;
}

}  // namespace momenta::detail
