// How a message points into a file and quotes from it.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "src/text/message.hpp"

namespace momenta::detail {

struct Place {
  std::string_view file;
  std::size_t line = 0;     ///< From 1; 0 for the whole file.
  std::size_t column = 0;   ///< A field, from 1; 0 for the whole line.
  std::string_view name{};  ///< The column's, in the header.

  /// As in "data.csv, line 3, column 2 ('y'): ".
  std::string prefix() const;
};

template <class... Parts>
[[noreturn]] void refuse_at(const Place& place, const Parts&... parts) {
  refuse(place.prefix(), parts...);
}

/// Any bytes in single quotes, cut short and escaped so that they are safe to print.
std::string shown(std::string_view bytes);

}  // namespace momenta::detail
