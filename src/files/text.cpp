#include "src/files/text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "src/text/encoding.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

/// Whether a spreadsheet shows `text` as it is although it takes it for a number.
bool is_plain_whole_number(std::string_view text) {
  constexpr std::size_t kExactDigits = 15;  // A spreadsheet keeps no more.
  if (text == "0") return true;
  consume(text, "-");
  const std::string_view digits = consume_digits(text);
  return text.empty() && !digits.empty() && digits[0] != '0' && digits.size() <= kExactDigits;
}

bool starts_formula(std::string_view text) {
  // The last four are the full-width forms, which East Asian spreadsheets accept.
  return std::ranges::any_of(std::initializer_list<std::string_view>{"=", "+", "-", "@", "\uff1d",
                                                                     "\uff0b", "\uff0d", "\uff20"},
                             [&](std::string_view sign) { return text.starts_with(sign); });
}

/// As 007, 1e5, 3/4, 12:30, 50% and SEPT2 do.
bool resembles_value(std::string_view text) {
  constexpr std::string_view kNumeric = "0123456789.,:/-+%$() ";
  if (std::ranges::none_of(text, is_digit)) {
    return is_one_of(text, {"true", "false"}) || is_spreadsheet_error(text);
  }
  const std::size_t first = text.find_first_not_of(kNumeric);
  if (first == kNowhere) return true;
  const std::string_view word = text.substr(first, text.find_last_not_of(kNumeric) + 1 - first);
  if (is_one_of(word, {"e", "am", "pm"})) return first > 0;
  return is_spreadsheet_error(text) ||
         is_one_of(word, {"jan",  "january", "feb",    "february", "mar",  "march",
                          "apr",  "april",   "may",    "jun",      "june", "jul",
                          "july", "aug",     "august", "sep",      "sept", "september",
                          "oct",  "october", "nov",    "november", "dec",  "december"});
}

/// Leading apostrophes do not count, so that a guard can be told from a name's own apostrophe.
bool needs_guard(std::string_view name) {
  while (consume(name, "'")) {
  }
  if (name.empty() || is_plain_whole_number(name)) return false;
  const std::string_view text = trim(name);
  return is_control(name[0]) || starts_formula(text) || resembles_value(text);
}

/// Other delimiters count too: a spreadsheet may split at them, and start a formula there.
bool needs_quotes(std::string_view field) {
  return field.find_first_of(",;\t\"\r\n") != kNowhere || field.starts_with('#') ||
         trim(field).size() != field.size();
}

std::string_view xml_character(std::string_view character) {
  switch (character[0]) {
    case '&': return "&amp;";
    case '<': return "&lt;";
    case '>': return "&gt;";
    case '"': return "&quot;";
    case '\'': return "&#39;";
    case '\t': return "&#9;";
    case '\n': return "&#10;";
    case '\r': return "&#13;";
    default: break;
  }
  const bool forbidden = !is_utf8(character) || is_control(character[0]) ||
                         character == "\xef\xbf\xbe" || character == "\xef\xbf\xbf";
  return forbidden ? "\ufffd" : character;
}

}  // namespace

std::string csv_text(std::string_view name) {
  std::string field = needs_guard(name) ? "'" : "";
  field += name;
  if (!needs_quotes(field)) return field;
  std::string quoted = "\"";
  for (const char c : field) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

std::string_view without_text_guard(std::string_view field) {
  return field.starts_with('\'') && needs_guard(field) ? field.substr(1) : field;
}

std::string xml_text(std::string_view text) {
  std::string escaped;
  while (!text.empty()) {
    const std::size_t length = std::max<std::size_t>(utf8_length(text), 1);
    escaped += xml_character(text.substr(0, length));
    text.remove_prefix(length);
  }
  return escaped;
}

std::optional<double> parse_number(std::string_view text) {
  if (consume(text, "+") && text.starts_with('-')) return std::nullopt;
  double value = 0;
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

std::string number_text(double value) {
  std::array<char, kLongestNumber> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr};
}

}  // namespace momenta::detail
