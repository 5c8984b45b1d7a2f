// Small operations on text, none of which depends on the locale.
#pragma once

#include <algorithm>
#include <initializer_list>
#include <string_view>

namespace momenta::detail {

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }

constexpr bool is_control(char c) { return static_cast<unsigned char>(c) < 0x20 || c == 0x7f; }

constexpr bool equal_ignoring_case(std::string_view a, std::string_view b) {
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
  return std::ranges::equal(a, b, {}, lower, lower);
}

/// Whether `text` is one of the words, in any case.
constexpr bool is_one_of(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words, [&](auto word) { return equal_ignoring_case(text, word); });
}

/// Removes `prefix` from `text` if it is there, and says whether it was.
constexpr bool consume(std::string_view& text, std::string_view prefix) {
  // The first letter nearly always decides, and spares a call of memcmp for each cell of a table.
  if (!prefix.empty() && !(text.starts_with(prefix[0]) && text.starts_with(prefix))) return false;
  text.remove_prefix(prefix.size());
  return true;
}

/// Removes the leading digits from `text` and returns them.
constexpr std::string_view consume_digits(std::string_view& text) {
  const auto digits = text.substr(0, std::ranges::find_if_not(text, is_digit) - text.begin());
  text.remove_prefix(digits.size());
  return digits;
}

inline constexpr std::string_view kNoBreakSpace = "\u00a0";

/// `text` without the spaces, tabs and no-break spaces at its ends.
constexpr std::string_view trim(std::string_view text) {
  if (!text.empty() && is_digit(text.front()) && is_digit(text.back())) return text;  // Most cells.
  while (consume(text, " ") || consume(text, "\t") || consume(text, kNoBreakSpace)) {
  }
  while (text.ends_with(' ') || text.ends_with('\t') || text.ends_with(kNoBreakSpace)) {
    text.remove_suffix(text.ends_with(kNoBreakSpace) ? kNoBreakSpace.size() : 1);
  }
  return text;
}

/// The line ends in `text`. Each of LF, CR and CR LF is one.
constexpr std::size_t count_line_ends(std::string_view text) {
  std::size_t count = 0;
  char previous = 0;
  for (const char c : text) {
    if (c == '\r' || (c == '\n' && previous != '\r')) ++count;
    previous = c;
  }
  return count;
}

/// Whether `text` is what a spreadsheet saves for a cell that it could not compute or display.
constexpr bool is_spreadsheet_error(std::string_view text) {
  return is_one_of(text, {"#N/A", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"}) ||
         (text.size() > 1 && text.find_first_not_of('#') == std::string_view::npos);
}

}  // namespace momenta::detail
