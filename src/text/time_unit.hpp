// The units that dates are counted in.
#pragma once

#include <array>
#include <utility>

#include "src/text/message.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {

inline constexpr double kSecondsOfADay = 86400;

struct TimeUnit {
  double seconds = kSecondsOfADay;
  int months = 0;       ///< In a unit of the calendar, of which `seconds` is the mean length.
  bool is_row = false;  ///< Each row is one step, whatever its date.
};

/// The unit of that name; days if `name` is empty. `subject` is for the refusal of any other.
inline TimeUnit parse_time_unit(std::string_view name, std::string_view subject) {
  constexpr double kYear = 365.25 * kSecondsOfADay;
  constexpr std::array<std::pair<std::string_view, TimeUnit>, 9> kUnits{
      {{"seconds", {1}},
       {"minutes", {60}},
       {"hours", {3600}},
       {"days", {}},
       {"weeks", {7 * kSecondsOfADay}},
       {"months", {kYear / 12, 1}},
       {"quarters", {kYear / 4, 3}},
       {"years", {kYear, 12}},
       {"rows", {.is_row = true}}}};
  if (name.empty()) return {};
  std::vector<std::string_view> known;
  for (const auto& [plural, unit] : kUnits) {
    if (is_one_of(name, {plural, plural.substr(0, plural.size() - 1)})) return unit;
    known.push_back(plural);
  }
  refuse_name(subject, name, known);
}

}  // namespace momenta::detail
