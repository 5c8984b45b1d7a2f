#include "src/files/scanner.hpp"

#include <algorithm>

#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

std::string halve_quotes(std::string_view escaped) {
  std::string text;
  for (std::size_t i = 0; i < escaped.size(); i += escaped[i] == '"' ? 2 : 1) text += escaped[i];
  return text;
}

}  // namespace

void refuse_fault(const Place& place, Fault fault) {
  switch (fault) {
    case Fault::kOpenQuote:
      refuse_at(place, "a quote is opened and not closed within ", kMaxLineBytes, " bytes");
    case Fault::kTextAfterQuote:
      refuse_at(place, "text follows a closing quote; a quote inside quotes is written twice");
    case Fault::kManyColumns: refuse_at(place, "the limit is ", kMaxColumns, " columns");
    default: refuse_at(place, "the line is longer than the limit of ", kMaxLineBytes, " bytes");
  }
}

bool all_blank(std::span<const std::string_view> fields) {
  return std::ranges::all_of(fields, [](std::string_view field) { return trim(field).empty(); });
}

bool Scanner::next(Record& record) {
  if (text_.empty()) return false;
  record.fields.clear();
  record.unescaped.clear();
  record.line = line_;

  std::string_view rest = text_.substr(0, kMaxLineBytes + 1);
  skip_blanks(rest);
  record.hashed = rest.starts_with('#');
  if (record.hashed) rest = consume_line(rest);
  record.fault = split(rest, record);

  const char* const start = text_.data();
  text_.remove_prefix(rest.data() - start);
  const std::string_view unread = consume_line(text_);
  const std::size_t length = unread.data() + unread.size() - start;
  if (length > kMaxLineBytes && record.fault != Fault::kManyColumns) {
    record.fault = Fault::kLongLine;
  }
  ++line_;
  return true;
}

Fault Scanner::split(std::string_view& rest, Record& record) {
  while (true) {
    if (!rest.starts_with('"')) {
      record.fields.push_back(take_plain(rest));
    } else if (const Fault fault = take_quoted(rest, record); fault != Fault::kNone) {
      return fault;
    }
    if (record.fields.size() > kMaxColumns) return Fault::kManyColumns;
    if (delimiter_ == ' ') skip_blanks(rest);
    if (rest.empty() || is_line_end(rest[0])) return Fault::kNone;
    if (delimiter_ != ' ') rest.remove_prefix(1);
    skip_blanks(rest);
  }
}

Fault Scanner::take_quoted(std::string_view& rest, Record& record) {
  std::string_view& field = record.fields.emplace_back();
  bool escaped = false;
  std::size_t close = rest.find('"', 1);
  while (close != std::string_view::npos && rest.substr(close + 1).starts_with('"')) {
    escaped = true;
    close = rest.find('"', close + 2);
  }
  if (close == std::string_view::npos) return Fault::kOpenQuote;

  field = rest.substr(1, close - 1);
  line_ += count_line_ends(field);
  if (escaped) field = record.unescaped.emplace_front(halve_quotes(field));
  rest.remove_prefix(close + 1);
  return take_plain(rest).empty() ? Fault::kNone : Fault::kTextAfterQuote;
}

std::string_view Scanner::take_plain(std::string_view& rest) const {
  std::size_t length = 0;
  while (length < rest.size() && !ends_field(rest[length])) ++length;
  const std::string_view field = rest.substr(0, length);
  rest.remove_prefix(length);
  return trim(field);
}

void Scanner::skip_blanks(std::string_view& rest) const {
  while (consume(rest, " ") || (delimiter_ != '\t' && consume(rest, "\t"))) {
  }
}

bool Scanner::ends_field(char c) const {
  if (c > '\r') return c == delimiter_;  // Nearly every byte.
  return c == delimiter_ || is_line_end(c) || (c == '\t' && delimiter_ == ' ');
}

std::string_view consume_line(std::string_view& text) {
  const auto line = text.substr(0, std::ranges::find_if(text, is_line_end) - text.begin());
  text.remove_prefix(line.size());
  consume(text, "\r");
  consume(text, "\n");
  return line;
}

}  // namespace momenta::detail
