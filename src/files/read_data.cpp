#include "src/files/read_data.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include <cmath>
#include "src/files/input_file.hpp"
#include "src/files/missing_inputs.hpp"
#include "src/files/number.hpp"
#include "src/files/reshape.hpp"
#include "src/files/run_names.hpp"
#include "src/files/suspects.hpp"
#include "src/files/text_table.hpp"
#include "src/files/time_column.hpp"
#include "src/text/encoding.hpp"

namespace momenta::detail {
namespace {

/// `read` has each row's time and then its run's start, as far as the file has such columns.
void place_times(const DataTable& table, std::vector<double> read,
                 const std::vector<std::size_t>& runs, DataFile& file) {
  const Columns& columns = table.columns;
  const ReadOptions& options = table.options;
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
      refuse_at(table.place(file.lines[row], *columns.start),
                "t0 must be the same on all rows of a run");
  }
}

/// Fills `file` with the rows in file order, and returns the run of each.
std::vector<std::size_t> read_rows(const DataTable& table, const DecimalMark& mark,
                                   DataFile& file) {
  const Columns& columns = table.columns;
  const ReadOptions& options = table.options;
  const NumberReader numbers(options, mark);
  TimeColumn times(numbers, options);
  RunNames names;
  std::vector<std::size_t> runs;

  const std::size_t expected_rows = table.expected_rows();
  times.reserve(expected_rows);
  runs.reserve(expected_rows);
  file.lines.reserve(expected_rows);
  file.data.observations.reserve(expected_rows * columns.observations.size());
  file.data.inputs.reserve(expected_rows * columns.inputs.size());

  const auto rows = table.rows();
  std::string storage;
  while (rows->next()) {
    file.lines.push_back(rows->line());
    if (columns.time)
      times.add(columns.more_time.empty()
                    ? rows->value(*columns.time)
                    : rows->joined(*columns.time, columns.more_time, ' ', storage));
    if (columns.start) times.add(rows->value(*columns.start));
    runs.push_back(
        columns.run ? names.index_of(run_name(*rows, *columns.run, columns.more_run, storage)) : 0);
    for (const std::size_t column : columns.observations) {
      file.data.observations.push_back(numbers.or_missing(rows->value(column), "observation"));
    }
    for (const std::size_t column : columns.inputs) {
      file.data.inputs.push_back(numbers.or_missing(rows->value(column), "input"));
    }
  }
  if (runs.empty())
    refuse_at(table.header,
              file.is_data_frame ? "it has no rows" : "no rows of data follow the header");

  rows->add_warnings(file.warnings);
  file.dates = times.holds_dates();
  if (!options.origin.empty() && !file.dates)
    refuse_at(table.place(), options.spelling.name("t0"), " is a date, but these times are not");
  if (!columns.more_time.empty() && !file.dates)
    refuse_at(table.place(file.lines[0]),
              "times in several columns must make dates; join numbers with ",
              options.spelling.entry("compute", "t", "FORMULA"));
  file.has_times = columns.time.has_value();
  std::vector<double> read;
  if (columns.time || columns.start)
    read = times.finish(
        table.place(file.lines[0], columns.time ? *columns.time : columns.start.value_or(0)),
        file.warnings);
  if (file.dates && columns.time) {
    file.row_dates = times.take_dates();
    for (std::size_t row = 0; row < runs.size() && columns.start; ++row)
      file.row_dates[row] = file.row_dates[2 * row];
    file.row_dates.resize(runs.size());
  }
  file.names = columns.run ? names.take() : std::vector<std::string>{"0"};
  place_times(table, std::move(read), runs, file);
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

void move_all(DataFile& file, const std::vector<std::size_t>& destinations) {
  move_rows(file.data.times, destinations);
  move_rows(file.data.observations, destinations);
  move_rows(file.data.inputs, destinations);
  move_rows(file.lines, destinations);
  move_rows(file.row_dates, destinations);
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
  move_all(file, file.input_order);
}

/// Makes each column of observations a run, and returns the run of each row.
std::vector<std::size_t> unfold(const DataTable& table, DataFile& file) {
  const std::vector<std::size_t>& columns = table.columns.observations;
  const Data wide = std::exchange(file.data, {});
  const std::vector<std::size_t> lines = std::exchange(file.lines, {});
  const std::vector<Date> dates = std::exchange(file.row_dates, {});
  RunNames names;
  std::vector<std::size_t> runs;
  for (std::size_t run = 0; run < columns.size(); ++run) {
    const DataCell name{table.names[columns[run]], table, table.header.line, columns[run]};
    if (names.index_of(name) != run) refuse_at(name.place(), "two runs have this name");
    const auto append = [](const auto& from, auto& to) {
      to.insert(to.end(), from.begin(), from.end());
    };
    append(wide.times, file.data.times);
    append(wide.inputs, file.data.inputs);
    append(wide.starts, file.data.starts);
    append(lines, file.lines);
    append(dates, file.row_dates);
    for (std::size_t row = 0; row < lines.size(); ++row)
      file.data.observations.push_back(wide.observations[row * columns.size() + run]);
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
  move_all(file, mirror);
}

/// `hint` is what is known of a column that separates runs.
void refuse_decreasing_times(const DataTable& table, const DataFile& file,
                             const std::string& hint) {
  const Data& data = file.data;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    for (std::size_t row = data.offsets[run] + 1; row < data.offsets[run + 1]; ++row) {
      if (data.times[row] >= data.times[row - 1]) continue;
      const Place place = table.place(file.lines[row], table.columns.time.value_or(0));
      const std::string rule =
          !hint.empty() ? hint
          : table.columns.run
              ? "times may not decrease within run " + shown(file.names[run])
              : "times may not decrease. Sort the rows, or if they are several runs, name the "
                "column that tells them apart with " +
                    table.options.spelling.entry("column", "run", "NAME");
      if (file.dates) {
        refuse_at(place, "the date is before that on ", file.place(row - 1).line_name(), "; ",
                  rule);
      }
      refuse_at(place, "the time ", data.times[row], " is before the ", data.times[row - 1], " on ",
                file.place(row - 1).line_name(), "; ", rule);
    }
  }
}

/// A spreadsheet's row of totals would otherwise pass for a last run, all from one line.
void refuse_totals(const DataTable& table, const DataFile& file) {
  const std::size_t first = file.data.offsets[file.data.runs() - 1];
  if (!table.columns.run || first == 0 || file.lines[first] != file.lines.back()) return;
  std::string_view name = file.names.back();
  if (!table.columns.more_run.empty()) name = name.substr(0, name.find('/'));
  if (is_one_of(name, {"total", "totals", "grand total", "sum", "average", "mean"})) {
    refuse_at(table.place(file.lines.back(), *table.columns.run), shown(name),
              " looks like a summary of the other rows: delete it, or if it is a run, rename it");
  }
}

/// A run's first row is at its start, or one step after a start that was given and is earlier.
void count_rows(const ReadOptions& options, Data& data) {
  for (std::size_t run = 0; run < data.runs(); ++run) {
    const std::span times(data.times.data() + data.offsets[run],
                          data.offsets[run + 1] - data.offsets[run]);
    const bool has_start = !options.origin.empty() || !data.starts.empty();
    const double lead = times[0] - (data.starts.empty() ? 0 : std::exchange(data.starts[run], 0));
    std::iota(times.begin(), times.end(), has_start && lead != 0 ? std::copysign(1.0, lead) : 0.0);
  }
}

/// `file` has the warnings so far.
DataFile read_plain(const DataTable& table, const DecimalMark& mark, DataFile file) {
  file.source = table.header.file;
  file.is_data_frame = table.header.in_data_frame;
  std::vector<std::size_t> runs = read_rows(table, mark, file);
  warn_of_suspects(table, file);
  std::string hint;
  if (const auto column = find_run_column(table, file.data.times, runs))
    hint = "the column " + shown(*column) + " seems to separate runs: if so, name it with " +
           table.options.spelling.entry("column", "run", "NAME");
  if (table.options.wide) runs = unfold(table, file);
  group_by_run(std::move(runs), file);
  turn_if_newest_first(file);
  refuse_decreasing_times(table, file, hint);
  if (!hint.empty()) file.warnings.push_back(table.header.prefix() + hint);
  refuse_totals(table, file);
  fill_inputs(table, file);
  if (file.dates && table.options.unit().is_row) count_rows(table.options, file.data);
  return file;
}

DataFile read_table(const DataTable& table, const DecimalMark& mark, DataFile file) {
  if (!reshapes(table.options)) return read_plain(table, mark, std::move(file));
  const ReadOptions plain = after_reshaping(table.options);
  const KeptTable reshaped = reshape(table, mark, plain, file.warnings);
  return read_plain(reshaped, mark, std::move(file));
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
  const ReadOptions laid_out = with_layout(options);
  const TextTable table = TextTable::find(text, file_name, laid_out, file.warnings);
  const DecimalMark mark = table.decimal_mark(file.warnings);
  return read_table(table, mark, std::move(file));
}

DataFile read_columns(std::span<const TypedColumn> columns, const ReadOptions& options) {
  DataFile file;
  const ReadOptions laid_out = with_layout(options);
  const DataFrame table(columns, laid_out, file.warnings);
  return read_table(table, DecimalMark::chosen_in(options), std::move(file));
}

}  // namespace momenta::detail
