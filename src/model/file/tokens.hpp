// The words, numbers and signs of a model file.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "src/text/place.hpp"

namespace momenta::detail::file {

inline constexpr std::size_t kMostBrackets = 100;  ///< Open at one time.

struct Token {
  enum class Kind { kName, kNumber, kSign, kEnd };  ///< kEnd ends each statement.

  Kind kind = Kind::kEnd;
  std::string_view text{};  ///< A sign is in its plain spelling, so `**` is `^`.
  Place place{};
  double number = 0;

  bool is(std::string_view word) const { return text == word; }
};

/// The tokens point into `text`, which is UTF-8, and `path`. Their brackets balance.
std::vector<Token> tokenise(std::string_view text, std::string_view path);

}  // namespace momenta::detail::file
