#include "src/files/text_rows.hpp"

#include <algorithm>
#include <span>

#include "src/files/date.hpp"
#include "src/files/number.hpp"

namespace momenta::detail {

bool TextRows::next() {
  while (scanner_.next(record_)) {
    line_ = record_.line;
    if (is_comment()) {
      if (first_comment_ == 0) first_comment_ = line();
      continue;
    }
    if (width_ > 0 && !all_blank(record_.fields) && starts_footer()) {
      footer_ = line();
      return false;
    }
    if (record_.fault != Fault::kNone) {
      refuse_fault(table_.place(line(), record_.fields.size() - 1), record_.fault);
    }
    if (all_blank(record_.fields)) {
      if (!is_empty_row()) continue;
      record_.fields.assign(table_.names.size(), "");
      return true;
    }
    check_width();
    record_.fields.resize(table_.names.size());  // The header may end in more empty fields.
    if (record_.hashed && first_hashed_row_ == 0) first_hashed_row_ = line();
    return true;
  }
  return false;
}

// A run may be named #1, and a first cell may be #N/A: neither row may vanish as a comment.
bool TextRows::is_comment() const {
  if (!record_.hashed || record_.over_limit()) return false;
  const auto& fields = record_.fields;
  if (fields.size() < table_.names.size()) return true;
  const bool has_values = fields.size() > 1 && is_spreadsheet_error(fields[0]) &&
                          !all_blank(std::span(fields).subspan(1));
  if (!table_.columns.time) return !is_spreadsheet_error(fields[0]) && !holds_data(record_);
  return !has_values && !starts_as_number(fields[*table_.columns.time]);
}

// A row that is damaged or cut short must be refused, so one time or one value is enough.
bool TextRows::holds_data(const Record& record) const {
  const auto& fields = record.fields;
  const Columns& columns = table_.columns;
  const auto is_numeric = [&](std::size_t column) {
    return column < fields.size() && starts_as_number(fields[column]) &&
           fields[column].find_first_not_of("0123456789+-.,:/eE' ") == std::string_view::npos;
  };
  if (record.over_limit()) return true;
  if (columns.time && *columns.time < fields.size() &&
      (is_numeric(*columns.time) || parse_date(trim(fields[*columns.time])).any()))
    return true;
  if (fields.size() < table_.names.size()) return false;
  if (columns.time) {
    const std::string_view time = trim(fields[*columns.time]);
    if (time == trim(table_.names[*columns.time])) return true;
    const bool is_prose =
        time.find(':') != std::string_view::npos || std::ranges::count(time, ' ') >= 2;
    if (is_prose && !starts_as_number(time)) return false;
  }
  return std::ranges::any_of(columns.observations, [&](std::size_t column) {
    const std::string_view text = trim(fields[column]);
    if (fields.size() > width_ && width_ > 0) return false;
    return is_numeric(column) || (!columns.time && !text.empty() &&
                                  (text.find(' ') == std::string_view::npos || is_missing(text)));
  });
}

// Notes, a source or a copyright: lines with no data, and none after them.
bool TextRows::starts_footer() const {
  if (holds_data(record_)) return false;
  Scanner rest = scanner_;
  for (Record later; rest.next(later);) {
    if (holds_data(later)) return false;
  }
  return true;
}

// With no times, a row's place is its time, and an empty line before more data is a missing value.
bool TextRows::is_empty_row() const {
  if (table_.columns.time || table_.columns.run ||
      (width_ == 0 && record_.fields.size() != table_.names.size()))
    return false;
  Scanner rest = scanner_;
  for (Record later; rest.next(later);) {
    if (!all_blank(later.fields)) return holds_data(later);
  }
  return false;
}

// Empty fields at the end may differ between the header and the rows, but not from row to row:
// there they are the only trace of a delimiter inside a value, which shifts all that follows.
void TextRows::check_width() {
  const auto& names = table_.names;
  const std::span<const std::string_view> fields = record_.fields;
  if (width_ == 0) width_ = fields.size();
  if (fields.size() == width_ && width_ == names.size()) return;

  const std::size_t shared = std::min(fields.size(), names.size());
  const auto unnamed = [](const std::string& name) { return name.empty(); };
  const bool fits = all_blank(fields.subspan(shared)) &&
                    std::all_of(names.begin() + shared, names.end(), unnamed);
  if (fits && fields.size() == width_) return;

  const bool surplus = fields.size() > names.size();
  const char* advice = !surplus ? "; a missing value still needs its delimiter"
                       : table_.body.delimiter() == ','
                           ? "; a value with a comma in it, a decimal comma too, needs quotes"
                           : "";
  refuse_at(table_.place(line(), shared), "the row has ", fields.size(),
            fields.size() == 1 ? " field (" + shown(fields[0]) + ")" : " fields", " but ",
            fits ? "the rows above have " : "the header has ", fits ? width_ : names.size(),
            advice);
}

void TextRows::add_warnings(std::vector<std::string>& warnings) const {
  if (first_comment_ > 0) {
    warnings.push_back(table_.place(first_comment_).prefix() +
                       "skipped as a comment, as is any later line like it");
  }
  if (footer_ > 0)
    warnings.push_back(table_.place(footer_).prefix() +
                       "skipped as a footer, with all lines below it");
  if (first_hashed_row_ > 0) {
    warnings.push_back(table_.place(first_hashed_row_).prefix() +
                       "starts with # but holds a whole row, so it is read as data, as is any "
                       "later line like it");
  }
}

}  // namespace momenta::detail
