#include "src/files/rows.hpp"

#include <algorithm>
#include <span>

#include "src/files/number.hpp"

namespace momenta::detail {

bool Rows::next() {
  while (scanner_.next(record_)) {
    if (is_comment()) {
      if (first_comment_ == 0) first_comment_ = line();
      continue;
    }
    if (record_.fault != Fault::kNone) {
      refuse_fault(header_.place(line(), record_.fields.size() - 1), record_.fault);
    }
    if (all_blank(record_.fields)) continue;
    check_width();
    if (record_.hashed && first_hashed_row_ == 0) first_hashed_row_ = line();
    return true;
  }
  return false;
}

// A run may be named #1, and a first cell may be #N/A: neither row may vanish as a comment.
bool Rows::is_comment() const {
  if (!record_.hashed || record_.over_limit()) return false;
  const auto& fields = record_.fields;
  if (fields.size() < header_.names.size()) return true;
  const bool holds_data = fields.size() > 1 && is_spreadsheet_error(fields[0]) &&
                          !all_blank(std::span(fields).subspan(1));
  return !holds_data && !starts_as_number(fields[header_.columns.time]);
}

// Empty fields at the end may differ between the header and the rows, but not from row to row:
// there they are the only trace of a delimiter inside a value, which shifts all that follows.
void Rows::check_width() {
  const auto& names = header_.names;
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
                       : header_.body.delimiter() == ','
                           ? "; a value with a comma in it, a decimal comma too, needs quotes"
                           : "";
  refuse_at(header_.place(line(), shared), "the row has ", fields.size(),
            fields.size() == 1 ? " field (" + shown(fields[0]) + ")" : " fields", " but ",
            fits ? "the rows above have " : "the header has ", fits ? width_ : names.size(),
            advice);
}

void Rows::add_warnings(std::vector<std::string>& warnings) const {
  if (first_comment_ > 0) {
    warnings.push_back(Place{header_.file, first_comment_}.prefix() +
                       "skipped as a comment, as is any later line like it");
  }
  if (first_hashed_row_ > 0) {
    warnings.push_back(Place{header_.file, first_hashed_row_}.prefix() +
                       "starts with # but holds a whole row, so it is read as data, as is any "
                       "later line like it");
  }
}

}  // namespace momenta::detail
