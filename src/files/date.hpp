// Dates as people write them, and the time between them.
#pragma once

#include <array>
#include <chrono>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "src/text/time_unit.hpp"

namespace momenta::detail {

struct Date {
  std::chrono::sys_seconds second;
  int nanosecond = 0;
  bool zoned = false;  ///< It had an offset from UTC. Without one it is taken as UTC.
  int offset = 0;      ///< Of its local time from `second`, in seconds.

  bool operator==(const Date&) const = default;
  auto operator<=>(const Date& other) const {
    return std::tie(second, nanosecond, zoned, offset) <=>
           std::tie(other.second, other.nanosecond, other.zoned, other.offset);
  }
};

/// As in 2024-01-31, or 2024-01-31T13:45:00.25+01:00.
std::string iso_text(const Date& date);

/// What a text means with its day first, and with its month first. Most texts mean one thing in
/// both.
struct DateReadings {
  std::array<std::optional<Date>, 2> by_order;
  bool has_short_year = false;  ///< As 01/02/03 has, which could start with its year too.

  bool any() const { return by_order[0] || by_order[1]; }

  /// Whether the order of day and month makes a difference,
  bool differ() const { return by_order[0] != by_order[1]; }

  /// and each order gives a date.
  bool is_ambiguous() const { return by_order[0] && by_order[1] && differ(); }

  /// There must be one.
  Date either() const { return by_order[0].value_or(by_order[1].value_or(Date{})); }
};

/// A day, a month or a quarter as docs/files.md lists them, and perhaps a time of day and a zone.
DateReadings parse_date(std::string_view text);

/// The time of each date from the earliest. Dates that all fall at the same point of their months
/// are whole months apart, so that monthly data suit a discrete-time model. Likewise those that
/// share a time of day are whole days apart, also across a change of clocks. `dates` is not empty.
std::vector<double> elapsed_times(std::span<const Date> dates, TimeUnit unit);

/// The date that is `time` units after the last of `dates`, as elapsed_times() would count it.
Date later_date(std::span<const Date> dates, double time, TimeUnit unit);

/// Whether they step from day to day, but from Friday to Monday. They are in order.
bool skips_weekends(std::span<const Date> dates);

}  // namespace momenta::detail
