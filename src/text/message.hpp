// Wording for refusals.
#pragma once

#include <sstream>
#include <string>
#include <string_view>
#include <vector>

#include "momenta/error.hpp"

namespace momenta::detail {

/// The parts run together.
template <class... Parts>
std::string words(const Parts&... parts) {
  std::ostringstream text;
  text.precision(15);
  (text << ... << parts);
  return text.str();
}

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
  throw InvalidArgument(words(parts...));
}

/// As in "1 state" or "2 states".
template <class Count>
std::string counted(Count count, std::string_view noun) {
  return words(count, " ", noun, count == 1 ? "" : "s");
}

/// The one of `known` of which `name` may be a slip or an abbreviation, or empty if there is none.
std::string_view near_name(std::string_view name, const std::vector<std::string_view>& known);

/// Says that `name` is an unknown `kind` of thing, with any near name and the list.
std::string unknown_name(std::string_view kind, std::string_view name,
                         const std::vector<std::string_view>& known);

[[noreturn]] inline void refuse_name(std::string_view kind, std::string_view name,
                                     const std::vector<std::string_view>& known) {
  refuse(unknown_name(kind, name, known));
}

}  // namespace momenta::detail
