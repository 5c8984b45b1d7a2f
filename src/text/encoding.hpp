// From the bytes of a file to UTF-8.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace momenta::detail {

/// The text of a file, as a view of `bytes` or of `storage`. A byte-order mark decides the
/// encoding; failing that `encoding`, a name that iconv knows; failing that the zeros of UTF-16.
///
/// Anything else passes unchecked. Digits and delimiters are the same in UTF-8 and in the legacy
/// code pages, so only whoever uses a field as text needs to ask is_utf8.
std::string_view decode(std::string_view bytes, std::string_view file, const std::string& encoding,
                        std::string& storage);

/// The bytes in the first character of `text`, which is not empty; 0 if that is not valid UTF-8.
std::size_t utf8_length(std::string_view text);

/// Of one character, which is the whole of that text.
inline std::uint32_t code_point(std::string_view character) {
  const auto byte = [&](std::size_t i) { return static_cast<unsigned char>(character[i]); };
  std::uint32_t code = character.size() == 1 ? byte(0) : byte(0) & (0x7fU >> character.size());
  for (std::size_t i = 1; i < character.size(); ++i) code = code << 6 | (byte(i) & 0x3fU);
  return code;
}

bool is_utf8(std::string_view text);

}  // namespace momenta::detail
