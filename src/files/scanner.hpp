// Splits text into records and fields: RFC 4180, with any line end and blanks around the fields.
#pragma once

#include <cstddef>
#include <forward_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "src/text/place.hpp"

namespace momenta::detail {

inline constexpr std::size_t kMaxLineBytes =
    1 << 20;                                       // So that an open quote is found near its line.
inline constexpr std::size_t kMaxColumns = 16384;  // As in Excel.

enum class Fault { kNone, kOpenQuote, kTextAfterQuote, kLongLine, kManyColumns };

[[noreturn]] void refuse_fault(const Place& place, Fault fault);

/// A line, or several if a quoted field holds line ends.
struct Record {
  std::vector<std::string_view> fields;  ///< Views of the text, or of `unescaped`.
  std::forward_list<std::string> unescaped;
  std::size_t line = 0;        ///< Where it starts.
  bool hashed = false;         ///< It starts with #, so may be a comment, and ends with its line.
  Fault fault = Fault::kNone;  ///< A fault is in the last of the fields.

  bool over_limit() const { return fault == Fault::kLongLine || fault == Fault::kManyColumns; }
};

bool all_blank(std::span<const std::string_view> fields);

/// A position in a text. A copy reads on independently.
class Scanner {
 public:
  /// A space as the delimiter stands for any run of spaces and tabs.
  Scanner(std::string_view text, char delimiter, std::size_t line = 1)
      : text_(text), delimiter_(delimiter), line_(line) {}

  /// Returns false at the end of the text. After a fault, reading resumes on the next line.
  bool next(Record& record);

  char delimiter() const { return delimiter_; }
  std::string_view unread() const { return text_; }

 private:
  Fault split(std::string_view& rest, Record& record);
  Fault take_quoted(std::string_view& rest, Record& record);
  std::string_view take_plain(std::string_view& rest) const;
  void skip_blanks(std::string_view& rest) const;
  bool ends_field(char c) const;

  std::string_view text_;
  char delimiter_;
  std::size_t line_;
};

/// Removes the first line from `text`, and returns it without its line end.
std::string_view consume_line(std::string_view& text);

}  // namespace momenta::detail
