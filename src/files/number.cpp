#include "src/files/number.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

#include "src/files/text.hpp"
#include "src/text/encoding.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

constexpr std::string_view kMinusSign = "\u2212";

char other_mark(char mark) { return mark == '.' ? ',' : '.'; }

const char* mark_name(char mark) { return mark == '.' ? "point" : "comma"; }

/// Removes a sign from `text`, and says whether it was a minus.
bool consume_sign(std::string_view& text) {
  return !consume(text, "+") && (consume(text, "-") || consume(text, kMinusSign));
}

/// Removes a separator of thousands from `text` and returns it; empty if there is none.
std::string_view consume_separator(std::string_view& text, char mark) {
  if (text.empty() || text[0] == mark) return {};
  for (const std::string_view separator :
       {",", ".", " ", "'", "\u00a0", "\u2009", "\u202f", "\u2019"}) {
    if (consume(text, separator)) return separator;
  }
  return {};
}

/// The common case, without allocation: parse_number but for the mark. It may decline a long text.
std::optional<double> parse_plain(std::string_view text, char mark) {
  if (mark == '.') return parse_number(text);
  std::array<char, kLongestNumber> swapped;
  if (text.size() > swapped.size()) return std::nullopt;
  std::ranges::transform(text, swapped.begin(),
                         [](char c) { return c == '.' || c == ',' ? other_mark(c) : c; });
  return parse_number({swapped.data(), text.size()});
}

/// The finite value of `text` if `mark` is the decimal mark. Groups must be of three digits.
std::optional<double> parse_with_mark(std::string_view text, char mark) {
  if (const auto value = parse_plain(text, mark)) return value;
  std::string plain = consume_sign(text) ? "-" : "+";
  const std::string_view leading = consume_digits(text);
  plain += leading;
  if (const auto separator = consume_separator(text, mark); !separator.empty()) {
    if (leading.empty() || leading.size() > 3 || leading[0] == '0') return std::nullopt;
    do {
      const std::string_view group = consume_digits(text);
      if (group.size() != 3) return std::nullopt;
      plain += group;
    } while (consume(text, separator));
  }
  if (consume(text, {&mark, 1})) {
    plain += '.';
  } else if (!text.empty() && text[0] != 'e' && text[0] != 'E') {
    return std::nullopt;
  }
  return parse_number(plain += text);
}

/// Whether `text` is like 1.234 or 1,234, with `mark` where those have theirs.
bool is_ambiguous(std::string_view text, char mark) {
  if (text.size() < 5 || text[text.size() - 4] != mark) return false;
  return parse_with_mark(text, '.') && parse_with_mark(text, ',');
}

std::optional<double> parse_truth(const DataCell& cell) {
  if (cell.text() == nullptr) return std::nullopt;
  if (equal_ignoring_case(*cell.text(), "true")) return 1.0;
  if (equal_ignoring_case(*cell.text(), "false")) return 0.0;
  return std::nullopt;
}

}  // namespace

bool starts_as_number(std::string_view text) {
  text = trim(text);
  consume_sign(text);
  if (!consume(text, ".")) consume(text, ",");
  return !text.empty() && is_digit(text[0]);
}

bool is_missing(std::string_view text) {
  if (text.empty()) return true;
  return !is_digit(text.back()) &&
         is_one_of(text, {"NA", "NaN", "-NaN", "N/A", "#N/A", "<NA>", "NULL", "."});
}

DecimalMark DecimalMark::chosen_in(const ReadOptions& options) {
  const std::string& choice = options.decimal;
  const bool is_comma = choice == "comma" || choice == ",";
  if (!is_comma && !choice.empty() && choice != "point" && choice != ".")
    refuse_name(options.spelling.name("decimal"), choice, {"point", "comma"});
  return {is_comma ? ',' : '.', true, options.spelling.given("decimal")};
}

DecimalMark DecimalMark::shown_by(const DataTable& table, char usual, std::string& doubt) {
  const ReadOptions& options = table.options;
  std::vector<std::size_t> numeric = table.columns.observations;
  numeric.insert(numeric.end(), table.columns.inputs.begin(), table.columns.inputs.end());
  if (table.columns.time) numeric.push_back(*table.columns.time);

  for (const auto rows = table.rows(); rows->next();) {
    for (const std::size_t column : numeric) {
      const DataCell cell = rows->value(column);
      const std::string_view text = cell.text() != nullptr ? *cell.text() : "";
      if (std::ranges::none_of(text, [](char c) { return c == '.' || c == ','; })) continue;
      if (std::ranges::count(options.missing, text) > 0) continue;
      const bool point = parse_with_mark(text, '.').has_value();
      const bool comma = parse_with_mark(text, ',').has_value();
      if (point != comma) {
        doubt.clear();
        return {point ? '.' : ',', false, shown(text) + " on " + cell.place().line_name()};
      }
      if (!doubt.empty() || !is_ambiguous(text, usual)) continue;
      doubt = words(cell.place().prefix(), shown(text), " is read with a decimal ",
                    mark_name(usual), "; if that separates thousands, give ",
                    options.spelling.given("decimal", mark_name(other_mark(usual))));
    }
  }
  return {usual};
}

NumberReader::NumberReader(const ReadOptions& options, DecimalMark mark)
    : options_(options), mark_(std::move(mark)) {
  for (const std::string& code : options.missing) {
    if (const auto value = parse_number(code)) missing_numbers_.push_back(*value);
  }
}

double NumberReader::finite(const DataCell& cell, std::string_view what) const {
  if (cell.number() != nullptr && std::isfinite(*cell.number())) return *cell.number();
  if (cell.text() == nullptr) refuse_number(cell, what);
  const std::string_view text = *cell.text();
  const auto value = parse_with_mark(text, mark_.symbol);
  if (!value) refuse_number(cell, what);
  if (!mark_.is_chosen && is_ambiguous(text, other_mark(mark_.symbol))) {
    refuse_at(cell.place(), shown(text), " is ambiguous, as its ",
              mark_name(other_mark(mark_.symbol)),
              " may mark decimals or thousands: name the decimal mark with ",
              options_.spelling.either("decimal", "point", "comma"));
  }
  return *value;
}

/// By its value, so that -999 also stands for -999.0, or else by its text.
bool NumberReader::is_declared_missing(const DataCell& cell) const {
  if (options_.missing.empty()) return false;
  const auto is_code = [&](double value) {
    return std::ranges::count(missing_numbers_, value) > 0;
  };
  if (cell.number() != nullptr && std::isfinite(*cell.number())) return is_code(*cell.number());
  const std::string text = cell.spelled();
  if (std::ranges::any_of(options_.missing,
                          [&](const std::string& code) { return equal_ignoring_case(text, code); }))
    return true;
  const auto value = missing_numbers_.empty() ? std::nullopt : parse_with_mark(text, mark_.symbol);
  return value && is_code(*value);
}

double NumberReader::or_missing(const DataCell& cell, std::string_view what) const {
  if ((cell.text() != nullptr && is_missing(*cell.text())) || is_declared_missing(cell))
    return std::numeric_limits<double>::quiet_NaN();
  const auto truth = parse_truth(cell);
  return truth ? *truth : finite(cell, what);
}

void NumberReader::refuse_number(const DataCell& cell, std::string_view what) const {
  const Place place = cell.place();
  const std::string text = cell.spelled();
  const std::string quoted = shown(text);
  if (is_missing(text)) {
    refuse_at(place, "the ", what, " is missing", text.empty() ? "" : " (" + quoted + ")",
              "; only an observation may be");
  }
  std::string_view magnitude = text;
  consume_sign(magnitude);
  if (is_one_of(magnitude, {"inf", "infinity", "\u221e"})) {
    refuse_at(place, "the ", what, " ", quoted, " is infinite");
  }
  if (parse_with_mark(text, other_mark(mark_.symbol))) {
    refuse_at(place, quoted, " does not fit the decimal ", mark_name(mark_.symbol), " of ",
              mark_.evidence, "; a table has one decimal mark");
  }
  std::string_view limit = text;
  const bool compares = consume(limit, "<") || consume(limit, ">") || consume(limit, "\u2264") ||
                        consume(limit, "\u2265");
  consume(limit, "=");
  if ((compares && starts_as_number(limit)) ||
      is_one_of(limit, {"BLQ", "BQL", "BDL", "LOD", "LOQ", "LLOQ"})) {
    refuse_at(place, quoted,
              " is beyond a limit of detection: write the limit itself here, and give the model "
              "the law Censored(law, lower, upper)");
  }
  if (is_spreadsheet_error(text)) refuse_at(place, quoted, " is a spreadsheet's error");
  if (text == trim(place.name)) refuse_at(place, "the header is repeated among the rows");
  if (!is_utf8(text)) refuse_at(place, quoted, " is not UTF-8: ", options_.encoding_advice());
  const bool has_exponent = text.find_first_of("eE") != std::string::npos;
  refuse_at(
      place, "the ", what, " ", quoted, " is not a number",
      starts_as_number(text) && has_exponent ? " within the range of a double" : " such as -12.5",
      what == "observation" && !starts_as_number(text)
          ? "; if it stands for no value, name it with " + options_.spelling.given("missing")
          : "");
}

}  // namespace momenta::detail
