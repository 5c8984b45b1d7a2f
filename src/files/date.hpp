// ISO 8601 dates, and the time between them.
#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace momenta::detail {

struct Date {
  std::chrono::sys_seconds second;
  int nanosecond = 0;
  bool zoned = false;  ///< It had an offset from UTC. Without one it is taken as UTC.
};

/// Reads YYYY-MM or YYYY-MM-DD[Thh:mm[:ss[.fff]][Z|+hh[:mm]]]. A space may stand for the T, and
/// slashes for the hyphens of a whole date.
std::optional<Date> parse_date(std::string_view text);

struct TimeUnit {
  double seconds;
  int months = 0;  ///< In a unit of the calendar, of which `seconds` is the mean length.
};

/// The unit that --time-unit names; days if `name` is empty.
TimeUnit parse_time_unit(const std::string& name);

/// The time of each date from the earliest. Dates that all fall at the same point of their months
/// are whole months apart, so that monthly data suit a discrete-time model. `dates` is not empty.
std::vector<double> elapsed_times(std::span<const Date> dates, TimeUnit unit);

}  // namespace momenta::detail
