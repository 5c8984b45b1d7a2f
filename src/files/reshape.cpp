#include "src/files/reshape.hpp"

#include "src/files/nonmem.hpp"
#include "src/files/run_names.hpp"

namespace momenta::detail {
namespace {

/// The columns are the run, the time, the observation, and then the inputs and any start.
void turn_across(const DataTable& source, const NumberReader& numbers, TableRows& rows,
                 KeptTable& table) {
  const Columns& columns = source.columns;
  table.names = {"run", "t", source.options.observation_role(0)};
  for (int k = 0; k < source.options.inputs; ++k)
    table.names.push_back(source.options.input_role(k));
  if (columns.start) table.names.emplace_back("t0");
  std::string storage;
  for (std::size_t run = 0; rows.next(); ++run) {
    std::vector<KeptValue> cells(3);
    cells[0] = columns.run ? run_name(rows, *columns.run, columns.more_run, storage).kept()
                           : std::to_string(run);
    for (const std::size_t column : columns.inputs)
      cells.push_back(KeptTable::cell_of(numbers.or_missing(rows.value(column), "input")));
    if (columns.start) cells.push_back(rows.value(*columns.start).kept());
    for (const std::size_t column : columns.observations) {
      const std::string_view heading = trim(source.names[column]);
      const std::optional<double> time = parse_number(heading);
      cells[1] = time ? KeptValue(*time) : std::string(heading);
      cells[2] = KeptTable::cell_of(numbers.or_missing(rows.value(column), "observation"));
      table.kept.push_back({rows.line(), cells});
    }
  }
}

/// Each formula reads the table's own columns, and its result replaces any of the same name.
void compute_columns(const DataTable& source, const NumberReader& numbers, KeptTable& table) {
  const std::vector<std::string_view> names = source.name_views();
  for (const ComputedColumn& computed : source.options.computed) {
    std::vector<std::size_t> read;
    read.reserve(computed.sources.size());
    for (const std::string& name : computed.sources) read.push_back(columns_named(name, names)[0]);
    std::vector<double> values(read.size());
    for (KeptTable::Row& row : table.kept) {
      std::ranges::transform(read, values.begin(), [&](std::size_t column) {
        return numbers.or_missing(table.value(row, column), "value");
      });
      const bool is_missing = std::ranges::any_of(values, [](double x) { return std::isnan(x); });
      const double result = is_missing ? std::nan("") : computed.formula(values);
      if (!is_missing && !std::isfinite(result))
        refuse_at(table.place(row.line), "the formula for ", computed.name,
                  " has no finite value here");
      row.cells.push_back(KeptTable::cell_of(result));
    }
    for (std::string& name : table.names) {
      if (trim(name) == computed.name) name.clear();
    }
    table.names.push_back(computed.name);
  }
}

}  // namespace

bool reshapes(const ReadOptions& options) {
  return options.across || !options.layout.empty() || !options.computed.empty();
}

ReadOptions with_layout(ReadOptions options) {
  const Spelling& spelling = options.spelling;
  if (options.across && (options.wide || !options.layout.empty() || !options.computed.empty())) {
    refuse(spelling.on("across"), " cannot be combined with ",
           spelling.name(options.wide             ? "wide"
                         : options.layout.empty() ? "compute"
                                                  : "layout"));
  }
  if (options.wide && reshapes(options))
    refuse(spelling.on("wide"), " cannot be combined with ",
           spelling.name(options.layout.empty() ? "compute" : "layout"));
  if (options.across && options.observations != 1)
    refuse(spelling.on("across"), " needs a model with one observation, as each cell is a row");
  if (options.layout.empty()) return options;
  if (!is_one_of(options.layout, {"nonmem"}))
    refuse_name(spelling.name("layout"), options.layout, {"nonmem"});
  const auto imply = [&](const std::string& role, const char* column) {
    if (std::ranges::count(options.computed, role, &ComputedColumn::name) == 0)
      options.columns.emplace(role, column);
  };
  imply("t", "TIME");
  imply("run", "ID");
  if (options.observations == 1) imply(options.observation_role(0), "DV");
  return options;
}

ReadOptions after_reshaping(ReadOptions options) {
  if (options.across) {
    options.columns = options.columns.contains("t0") ? decltype(options.columns){{"t0", "t0"}}
                                                     : decltype(options.columns){};
    options.missing.clear();
  }
  options.across = false;
  options.computed.clear();
  return options;
}

KeptTable reshape(const DataTable& source, const DecimalMark& mark, const ReadOptions& plain,
                  std::vector<std::string>& warnings) {
  const NumberReader numbers(source.options, mark);
  KeptTable table(source, plain);
  const auto rows = source.rows();
  if (source.options.across) {
    turn_across(source, numbers, *rows, table);
  } else if (source.options.layout.empty()) {
    while (rows->next()) table.keep(*rows, source.names.size());
  } else {
    read_dosing_records(source, numbers, *rows, table);
  }
  rows->add_warnings(warnings);
  compute_columns(source, numbers, table);
  table.columns = Roles(plain).assign(table.name_views(), table.header, warnings);
  return table;
}

}  // namespace momenta::detail
