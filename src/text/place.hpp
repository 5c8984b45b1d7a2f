// How a message points into a file or a data frame, and quotes from it.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include <cstdint>
#include "src/text/message.hpp"

namespace momenta::detail {

struct Place {
  std::string_view file;
  std::size_t line = 0;     ///< From 1; 0 for the whole file.
  std::size_t column = 0;   ///< A table's field or a text's letter, from 1; 0 for the whole line.
  std::string_view name{};  ///< The column's, in the header.
  bool in_data_frame = false;  ///< Then line 1 is row 0, and a column is known by its name alone.

  /// As in "line 3", or "row 2".
  std::string line_name() const;

  /// As in "data.csv, line 3, column 2 ('y'): ".
  std::string prefix() const;
};

/// A refusal that names its place.
struct PlacedError : InvalidArgument {
  using InvalidArgument::InvalidArgument;
};

template <class... Parts>
[[noreturn]] void refuse_at(const Place& place, const Parts&... parts) {
  throw PlacedError(words(place.prefix(), parts...));
}

/// Does the work, and gives `place` to any refusal of it that has none.
template <class Work>
auto blame(const Place& place, Work work) {
  try {
    return work();
  } catch (const PlacedError&) {
    throw;
  } catch (const InvalidArgument& error) {
    refuse_at(place, error.what());
  }
}

[[noreturn]] inline void refuse_name_at(const Place& place, std::string_view kind,
                                        std::string_view name,
                                        const std::vector<std::string_view>& known) {
  refuse_at(place, unknown_name(kind, name, known));
}

/// Whether that character is a control, or changes the direction of the text after it.
bool steers_terminal(std::uint32_t code);

/// Any bytes, with those escaped that are not safe to print.
std::string printable(std::string_view bytes, std::size_t longest = std::string::npos);

/// The same in single quotes, and cut short.
std::string shown(std::string_view bytes);

}  // namespace momenta::detail
