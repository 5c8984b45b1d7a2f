#include "src/text/place.hpp"

#include "src/text/encoding.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {

std::string Place::line_name() const {
  return in_data_frame ? "row " + std::to_string(line - 1) : "line " + std::to_string(line);
}

std::string Place::prefix() const {
  std::string text = printable(file);
  if (line > 0) text += ", " + line_name();
  if (column > 0 && in_data_frame) return text + ", column " + shown(name) + ": ";
  if (column > 0) text += ", column " + std::to_string(column);
  if (!name.empty()) text += " (" + shown(name) + ")";
  return text + ": ";
}

bool steers_terminal(std::uint32_t code) {
  return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x202a && code <= 0x202e) ||
         (code >= 0x2066 && code <= 0x2069);
}

std::string printable(std::string_view bytes, std::size_t longest) {
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string text;
  while (!bytes.empty() && text.size() < longest) {
    const std::size_t length = utf8_length(bytes);
    const std::string_view letter = bytes.substr(0, std::max<std::size_t>(length, 1));
    bytes.remove_prefix(letter.size());
    if (length > 0 && !steers_terminal(code_point(letter))) {
      text += letter;
      continue;
    }
    for (const unsigned char byte : letter) text += {'\\', 'x', kHex[byte / 16], kHex[byte % 16]};
  }
  return bytes.empty() ? text : text + "...";
}

std::string shown(std::string_view bytes) {
  constexpr std::size_t kLongest = 60;  // Enough to find it by, and it leaves room on a line.
  return "'" + printable(bytes, kLongest) + "'";
}

}  // namespace momenta::detail
