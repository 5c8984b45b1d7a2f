#include "src/files/read_parameters.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "src/files/input_file.hpp"
#include "src/files/scanner.hpp"
#include "src/files/text.hpp"
#include "src/text/encoding.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

struct ParameterTable {
  std::string file;
  std::vector<std::string> columns;
  std::vector<std::vector<std::string>> rows;
  std::vector<std::size_t> lines;
  char delimiter;

  explicit ParameterTable(const InputFile& input) : file(input.name) {
    std::string storage;
    const std::string_view text = decode(input.bytes, file, "", storage);
    const std::size_t first = text.substr(0, text.find_first_of("\r\n")).find_first_of(",;\t");
    delimiter = first == std::string_view::npos ? ',' : text[first];
    Scanner scanner(text, delimiter);
    for (Record record; scanner.next(record);) {
      if (record.fault != Fault::kNone) refuse_fault({file, record.line}, record.fault);
      if (all_blank(record.fields)) continue;
      if (columns.empty()) {
        columns.assign(record.fields.begin(), record.fields.end());
        continue;
      }
      if (record.fields.size() != columns.size())
        refuse_at({file, record.line}, "the row has ", record.fields.size(),
                  " fields, and the header ", columns.size());
      rows.emplace_back(record.fields.begin(), record.fields.end());
      lines.push_back(record.line);
    }
    if (rows.empty()) refuse_at({file, 1}, "it needs a header and a row of parameters");
  }

  std::size_t find(std::string_view name) const {
    return std::ranges::find(columns, name) - columns.begin();
  }
  bool has(std::string_view name) const { return find(name) < columns.size(); }

  double number(std::size_t row, std::size_t column) const {
    std::string text(trim(rows[row][column]));
    if (delimiter == ';') std::ranges::replace(text, ',', '.');
    const std::optional<double> value = parse_number(text);
    if (!value)
      refuse_at({file, lines[row]}, columns[column], " is ", shown(rows[row][column]),
                ": it must be a finite number");
    return *value;
  }
};

}  // namespace

std::vector<ParameterValue> read_parameters(const std::string& path,
                                            const std::vector<std::string>& runs,
                                            const std::vector<std::string>& reports,
                                            std::vector<std::string>& warnings) {
  const ParameterTable table(read_input(path));
  const bool from_fit = table.has("parameter") && table.has("estimate");
  if (table.has("draw") && table.has("log_likelihood"))
    refuse_at({table.file, 1}, "these are draws of a posterior: give them to smooth --posterior");
  if (!table.has("run") && !from_fit && table.rows.size() != 1 && table.rows.size() != runs.size())
    refuse_at({table.file, 1}, "with no column `run`, it needs one row, or one for each of the ",
              runs.size(), " runs");
  std::map<std::string_view, std::size_t> index_of;
  for (std::size_t run = 0; run < runs.size(); ++run) index_of[runs[run]] = run;

  // The runs from the first up to the second.
  const auto runs_of = [&](std::size_t row) -> std::pair<std::size_t, std::size_t> {
    if (!table.has("run"))
      return from_fit || table.rows.size() == 1 ? std::pair{0UL, runs.size()}
                                                : std::pair{row, row + 1};
    const std::string_view name = without_text_guard(table.rows[row][table.find("run")]);
    if (const auto found = index_of.find(name); found != index_of.end())
      return {found->second, found->second + 1};
    return {0, name == "pooled" ? runs.size() : 0};
  };

  std::vector<ParameterValue> values;
  std::set<std::pair<std::size_t, std::string>> given;
  std::size_t unconverged = 0;
  for (std::size_t row = 0; row < table.rows.size(); ++row) {
    const auto [begin, end] = runs_of(row);
    const bool is_unknown =
        from_fit && table.has("precision") && table.rows[row][table.find("precision")] == "unknown";
    const auto add = [&, first = begin, last = end](const std::string& name, std::size_t column) {
      if (std::ranges::count(reports, name) > 0) return;
      if (is_unknown && first < last && unconverged == 0) unconverged = table.lines[row];
      for (std::size_t run = first; run < last; ++run) {
        if (!given.emplace(run, name).second)
          refuse_at({table.file, table.lines[row]}, "run ", shown(runs[run]),
                    " already has a value of ", name);
        values.push_back({run, name, table.number(row, column), table.lines[row]});
      }
    };
    if (from_fit) add(table.rows[row][table.find("parameter")], table.find("estimate"));
    for (std::size_t column = 0; column < table.columns.size() && !from_fit; ++column) {
      if (column != table.find("run")) add(table.columns[column], column);
    }
  }
  for (std::size_t run = 0; run < runs.size(); ++run) {
    const auto next = given.lower_bound({run, ""});
    if (next == given.end() || next->first != run)
      refuse_at({table.file, 1}, "it has no parameters for run ", shown(runs[run]));
  }
  if (unconverged > 0)
    warnings.push_back(table.file + ", line " + std::to_string(unconverged) +
                       ": this estimate is from a fit that did not converge");
  return values;
}

ParameterDraws read_draws(const std::string& path, const std::vector<std::string>& runs,
                          const std::vector<std::string>& reports) {
  const ParameterTable table(read_input(path));
  if (table.has("parameter") && table.has("estimate"))
    refuse_at({table.file, 1}, "this is a fit, and has no draws: give it to --params");
  ParameterDraws draws;
  for (const std::string& name : table.columns) {
    if (!is_one_of(name, {"run", "draw", "log_likelihood"}) &&
        std::ranges::count(reports, name) == 0)
      draws.names.push_back(name);
  }
  if (draws.names.empty()) refuse_at({table.file, 1}, "it has no column of a parameter");
  std::map<std::string_view, std::vector<double>> by_run;
  for (std::size_t row = 0; row < table.rows.size(); ++row) {
    std::vector<double>& own =
        by_run[table.has("run") ? without_text_guard(table.rows[row][table.find("run")]) : ""];
    for (const std::string& name : draws.names) own.push_back(table.number(row, table.find(name)));
  }
  if (by_run.size() == 1 && (runs.size() == 1 || !table.has("run") || by_run.contains("pooled"))) {
    draws.values = {by_run.begin()->second};
    return draws;
  }
  for (const std::string& run : runs) {
    if (!by_run.contains(run)) refuse_at({table.file, 1}, "it has no draws for run ", shown(run));
    draws.values.push_back(by_run[run]);
  }
  return draws;
}

}  // namespace momenta::detail
