#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "src/text/message.hpp"

namespace momenta::detail {

/// FNV-1a in hexadecimal, to notice a text that was edited or damaged. Checkpoints store it.
inline std::string digest(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char letter : text) hash = (hash ^ static_cast<unsigned char>(letter)) * 0x100000001b3;
  return words(std::hex, hash);
}

}  // namespace momenta::detail
