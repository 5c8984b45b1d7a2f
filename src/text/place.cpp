#include "src/text/place.hpp"

#include "src/text/encoding.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {

std::string Place::line_name() const {
  return in_data_frame ? "row " + std::to_string(line - 1) : "line " + std::to_string(line);
}

std::string Place::prefix() const {
  std::string text(file);
  if (line > 0) text += ", " + line_name();
  if (column > 0 && in_data_frame) return text + ", column " + shown(name) + ": ";
  if (column > 0) text += ", column " + std::to_string(column);
  if (!name.empty()) text += " (" + shown(name) + ")";
  return text + ": ";
}

std::string shown(std::string_view bytes) {
  constexpr std::size_t kLongest = 60;  // Enough to find it by, and it leaves room on a line.
  constexpr std::string_view kHex = "0123456789abcdef";
  std::string text = "'";
  while (!bytes.empty() && text.size() <= kLongest) {
    const std::size_t length = is_control(bytes[0]) ? 0 : utf8_length(bytes);
    if (length > 0) {
      text += bytes.substr(0, length);
    } else {
      const auto byte = static_cast<unsigned char>(bytes[0]);
      text += {'\\', 'x', kHex[byte / 16], kHex[byte % 16]};
    }
    bytes.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return text + (bytes.empty() ? "'" : "...'");
}

}  // namespace momenta::detail
