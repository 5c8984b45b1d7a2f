#include "src/files/number.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <optional>

#include "src/files/rows.hpp"
#include "src/files/text.hpp"
#include "src/text/encoding.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

constexpr std::string_view kMinusSign = "\u2212";
constexpr std::string_view kDecimalAdvice =
    "name the decimal mark with --decimal point or --decimal comma";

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
  std::array<char, 32> swapped;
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

/// Saves a second pass over a file of whole numbers. Between commas, a decimal comma needs quotes.
bool mark_matters(const Scanner& body) {
  const auto holds = [&](char c) { return body.unread().find(c) != std::string_view::npos; };
  return body.delimiter() == ',' ? holds('"') : holds('.') || holds(',');
}

std::optional<double> parse_truth(std::string_view text) {
  if (equal_ignoring_case(text, "true")) return 1.0;
  if (equal_ignoring_case(text, "false")) return 0.0;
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

NumberReader::NumberReader(const Header& header, const std::string& choice,
                           std::vector<std::string>& warnings)
    : chosen_(!choice.empty()) {
  if (choice.empty()) {
    infer_mark(header, warnings);
  } else if (choice == "comma" || choice == ",") {
    mark_ = ',';
  } else if (choice != "point" && choice != ".") {
    refuse_name("--decimal", choice, {"point", "comma"});
  }
}

void NumberReader::infer_mark(const Header& header, std::vector<std::string>& warnings) {
  std::vector<std::size_t> numeric = header.columns.observations;
  numeric.insert(numeric.end(), header.columns.inputs.begin(), header.columns.inputs.end());
  if (header.columns.time) numeric.push_back(*header.columns.time);

  const char delimiter = header.body.delimiter();
  mark_ = delimiter == ';' ? ',' : '.';
  if (!mark_matters(header.body)) return;
  std::string doubt;
  for (Rows rows(header); rows.next();) {
    for (const std::size_t column : numeric) {
      const Cell cell = rows.value(column);
      if (std::ranges::none_of(cell.text, [](char c) { return c == '.' || c == ','; })) continue;
      if (std::ranges::count(header.missing, cell.text) > 0) continue;
      const bool point = parse_with_mark(cell.text, '.').has_value();
      const bool comma = parse_with_mark(cell.text, ',').has_value();
      if (point != comma) {
        mark_ = point ? '.' : ',';
        evidence_ = shown(cell.text) + " on line " + std::to_string(cell.line);
        return;
      }
      if (doubt.empty() && is_ambiguous(cell.text, mark_)) {
        doubt = cell.place().prefix() + shown(cell.text);
      }
    }
  }
  // Without evidence the delimiter's usual mark stands; only with commas is that beyond doubt.
  if (!doubt.empty() && delimiter != ',') {
    warnings.push_back(doubt + " is read with a decimal " + mark_name(mark_) +
                       "; if that separates thousands, give --decimal " +
                       mark_name(other_mark(mark_)));
  }
}

double NumberReader::finite(const Cell& cell, std::string_view what) const {
  const auto value = parse_with_mark(cell.text, mark_);
  if (!value) refuse_number(cell, what);
  if (!chosen_ && is_ambiguous(cell.text, other_mark(mark_))) {
    refuse_at(cell.place(), shown(cell.text), " is ambiguous, as its ",
              mark_name(other_mark(mark_)), " may mark decimals or thousands: ", kDecimalAdvice);
  }
  return *value;
}

/// By its text, or by its value, so that -999 also stands for -999.0.
bool NumberReader::is_declared_missing(const Cell& cell) const {
  return std::ranges::any_of(cell.header.missing, [&](const std::string& code) {
    const auto value = parse_number(code);
    return equal_ignoring_case(cell.text, code) ||
           (value && value == parse_with_mark(cell.text, mark_));
  });
}

double NumberReader::input(const Cell& cell) const {
  if (is_declared_missing(cell))
    refuse_at(cell.place(), "the input is missing (", shown(cell.text),
              "); only an observation may be");
  const auto truth = parse_truth(cell.text);
  return truth ? *truth : finite(cell, "input");
}

double NumberReader::observation(const Cell& cell) const {
  constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
  if (is_missing(cell.text) || is_declared_missing(cell)) return kNaN;
  const auto truth = parse_truth(cell.text);
  return truth ? *truth : finite(cell, "observation");
}

void NumberReader::refuse_number(const Cell& cell, std::string_view what) const {
  const Place place = cell.place();
  const std::string text = shown(cell.text);
  if (is_missing(cell.text)) {
    refuse_at(place, "the ", what, " is missing", cell.text.empty() ? "" : " (" + text + ")",
              "; only an observation may be");
  }
  std::string_view magnitude = cell.text;
  consume_sign(magnitude);
  if (is_one_of(magnitude, {"inf", "infinity", "\u221e"})) {
    refuse_at(place, "the ", what, " ", text, " is infinite");
  }
  if (parse_with_mark(cell.text, other_mark(mark_))) {
    refuse_at(place, text, " does not fit the decimal ", mark_name(mark_), " of ", evidence_,
              "; a file has one decimal mark");
  }
  std::string_view limit = cell.text;
  const bool compares = consume(limit, "<") || consume(limit, ">") || consume(limit, "\u2264") ||
                        consume(limit, "\u2265");
  consume(limit, "=");
  if ((compares && starts_as_number(limit)) ||
      is_one_of(limit, {"BLQ", "BQL", "BDL", "LOD", "LOQ", "LLOQ"})) {
    refuse_at(place, text,
              " is beyond a limit of detection: write the limit itself here, and give the model "
              "the law Censored(law, lower, upper)");
  }
  if (is_spreadsheet_error(cell.text)) refuse_at(place, text, " is a spreadsheet's error");
  if (cell.text == trim(place.name)) refuse_at(place, "the header is repeated among the rows");
  if (!is_utf8(cell.text)) refuse_at(place, text, " is not UTF-8: ", kEncodingAdvice);
  const bool has_exponent = cell.text.find_first_of("eE") != std::string_view::npos;
  refuse_at(place, "the ", what, " ", text, " is not a number",
            starts_as_number(cell.text) && has_exponent ? " within the range of a double"
                                                        : " such as -12.5",
            what == "observation" && !starts_as_number(cell.text)
                ? "; if it stands for no value, name it with --missing"
                : "");
}

}  // namespace momenta::detail
