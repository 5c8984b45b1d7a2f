#include "src/files/text_table.hpp"

#include <algorithm>
#include <optional>
#include <tuple>
#include <unordered_set>

#include "src/files/text_rows.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

/// The delimiters to try: the one that is chosen, or else all.
std::string_view delimiters(const ReadOptions& options) {
  const std::string& choice = options.delimiter;
  constexpr std::string_view kAll = ",;\t| ";
  if (choice.empty()) return kAll;
  const std::vector<std::string_view> names{"comma", "semicolon", "tab", "pipe", "space"};
  for (std::size_t i = 0; i < kAll.size(); ++i) {
    if (choice == names[i] || choice == kAll.substr(i, 1)) return kAll.substr(i, 1);
  }
  refuse_name(options.spelling.name("delimiter"), choice, names);
}

/// One way to read one line as the header.
struct Candidate {
  Scanner start;
  std::size_t line;
  std::size_t missing;  ///< Of the columns needed.
  std::size_t width;
  bool prose;      ///< Split at spaces, which also finds t and y in the title "Plot of y on t".
  bool commented;  ///< As numpy writes a header: "# t,y".

  bool certain() const { return missing == 0 && !prose && !commented; }

  /// Lower is better. Of those that lack a column, the best is the one to complain about. Of
  /// comments that lack none, the best is the nearest to the rows.
  auto rank() const {
    const auto tie_break = static_cast<std::ptrdiff_t>(missing > 0 ? width : commented ? line : 0);
    return std::tuple(missing, prose, commented, -tie_break);
  }
};

/// Removes a leading #, with the spaces before it, and says whether there was one.
bool consume_hash(std::string_view& text) {
  const std::size_t first = text.find_first_not_of(' ');
  if (first == std::string_view::npos || text[first] != '#') return false;
  text.remove_prefix(first + 1);
  return true;
}

/// R writes each row's name in a first field that the header lacks. Any other surplus field may be
/// a delimiter inside a value, so the names must look like R's: all different, and quoted or
/// counting up.
bool has_row_names(Scanner body, std::size_t named) {
  std::unordered_set<std::string> names;
  Record record;
  for (bool quoted = body.unread().starts_with('"'); body.next(record);
       quoted = body.unread().starts_with('"')) {
    if (all_blank(record.fields)) continue;
    if (record.fields.size() != named + 1) return names.size() > 1 && record.fields.size() != named;
    const std::string_view name = record.fields[0];
    const bool is_number = name.find_first_not_of("0123456789") == std::string_view::npos;
    const bool looks_right = body.delimiter() == ',' ? quoted && is_number
                                                     : quoted || !starts_as_number(name) ||
                                                           name == std::to_string(names.size() + 1);
    if (!looks_right || record.fields.back().empty() || !names.emplace(name).second) return false;
    if (names.size() == kMaxHeaderLine) break;
  }
  return !names.empty();
}

/// Whether a row of `width` fields comes next.
bool has_row(const Scanner& start, std::size_t width) {
  Scanner scanner = start;
  Record record;
  while (scanner.next(record) && record.line <= kMaxHeaderLine + 1) {
    if (all_blank(record.fields) || record.hashed) continue;
    return record.fields.size() == width ? std::ranges::any_of(record.fields, starts_as_number)
                                         : has_row_names(start, width);
  }
  return false;
}

std::optional<Candidate> best_candidate(std::string_view text, std::string_view file,
                                        const Roles& roles, std::string_view choices) {
  std::optional<Candidate> best;
  Record record;
  for (std::size_t line = 1; line <= kMaxHeaderLine && !text.empty(); ++line) {
    std::string_view from_here = text;
    if (consume_line(text).size() > kMaxLineBytes) refuse_fault({file, line}, Fault::kLongLine);
    const bool commented = consume_hash(from_here);

    for (const char delimiter : choices) {
      const Scanner start(from_here, delimiter, line);
      Scanner scanner = start;
      if (!scanner.next(record) || (all_blank(record.fields) && record.fault == Fault::kNone))
        continue;
      const bool prose = delimiter == ' ' && choices.size() > 1;
      if (record.over_limit() && !prose) refuse_fault({file, line}, record.fault);

      const Candidate candidate{
          start, line, roles.missing_from(record.fields), record.fields.size(), prose, commented};
      if (candidate.certain()) return candidate;
      if (best && candidate.rank() >= best->rank()) continue;
      if (!prose || has_row(scanner, candidate.width)) best = candidate;
    }
  }
  return best;
}

void refuse_late_header(std::string_view text, std::string_view file, const Roles& roles,
                        const ReadOptions& options) {
  constexpr std::size_t kLastSought = 20 * kMaxHeaderLine;
  Record record;
  for (std::size_t line = 1; line <= kLastSought && !text.empty(); ++line) {
    const std::string_view own = consume_line(text);
    for (const char delimiter : line > kMaxHeaderLine ? delimiters(options) : "") {
      if (Scanner(own, delimiter).next(record) && roles.missing_from(record.fields) == 0)
        refuse_at({file, line}, "the header must be within the first ", kMaxHeaderLine,
                  " lines: delete some of those above it");
    }
  }
}

/// Sorting a file moves its header down, and the rows above it must not pass for a title.
void refuse_rows_above(std::string_view text, const TextTable& table) {
  const Columns& columns = table.columns;
  Record record;
  for (std::size_t line = 1; line < table.header.line; ++line) {
    Scanner scanner(consume_line(text), table.body.delimiter());
    if (!scanner.next(record) || record.hashed) continue;
    if (record.fields.size() != table.names.size()) continue;
    const auto numeric = [&](std::size_t i) { return starts_as_number(record.fields[i]); };
    if ((!columns.time || numeric(*columns.time)) &&
        (std::ranges::any_of(columns.observations, numeric) ||
         std::ranges::any_of(columns.inputs, numeric))) {
      refuse_at(table.place(line), "this looks like a row of data, but the header is on line ",
                table.header.line, ": move it below the header, or start it with #");
    }
  }
}

/// Saves a second pass over a file of whole numbers. Between commas, a decimal comma needs quotes.
bool mark_matters(const Scanner& body) {
  const auto holds = [&](char c) { return body.unread().find(c) != std::string_view::npos; };
  return body.delimiter() == ',' ? holds('"') : holds('.') || holds(',');
}

}  // namespace

TextTable TextTable::find(std::string_view text, std::string_view file, const ReadOptions& options,
                          std::vector<std::string>& warnings) {
  const Roles roles(options);
  const auto best = best_candidate(text, file, roles, delimiters(options));
  if (!best || best->missing > 0) refuse_late_header(text, file, roles, options);
  if (!best) refuse_at({file}, "the file is empty: it needs a header and rows of data");

  Scanner scanner = best->start;
  Record record;
  scanner.next(record);
  const Place place{file, best->line};
  if (record.fault != Fault::kNone) {
    refuse_fault({file, best->line, record.fields.size()}, record.fault);
  }
  if ((best->missing > 0 || (options.wide && options.dt > 0)) &&
      std::ranges::all_of(record.fields, starts_as_number)) {
    refuse_at(place, "the file has no header: name its columns in a first line such as t,y");
  }
  if (has_row_names(scanner, record.fields.size())) record.fields.insert(record.fields.begin(), "");
  TextTable table(place, {record.fields.begin(), record.fields.end()},
                  roles.assign(record.fields, place, warnings), options, scanner);
  refuse_rows_above(text, table);
  return table;
}

std::unique_ptr<TableRows> TextTable::rows() const { return std::make_unique<TextRows>(*this); }

// A row takes a line, and at least a byte for each column.
std::size_t TextTable::expected_rows() const {
  const std::string_view text = body.unread();
  std::size_t lines = 1;
  // Several times faster than std::count, as find is memchr.
  for (auto i = text.find('\n'); i != std::string_view::npos; i = text.find('\n', i + 1)) ++lines;
  return std::min(lines, text.size() / names.size());
}

DecimalMark TextTable::decimal_mark(std::vector<std::string>& warnings) const {
  if (!options.decimal.empty()) return DecimalMark::chosen_in(options);
  const char usual = body.delimiter() == ';' ? ',' : '.';
  if (!mark_matters(body)) return {usual};
  std::string doubt;
  DecimalMark mark = DecimalMark::shown_by(*this, usual, doubt);
  // Without evidence the delimiter's usual mark stands; only with commas is that beyond doubt.
  if (!doubt.empty() && body.delimiter() != ',') warnings.push_back(doubt);
  return mark;
}

}  // namespace momenta::detail
