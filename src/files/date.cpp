#include "src/files/date.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "src/text/message.hpp"
#include "src/text/strings.hpp"

namespace momenta::detail {
namespace {

namespace chrono = std::chrono;

/// Removes a number of `fewest` to `most` digits from `text`, if it is at most `largest`.
std::optional<int> consume_number(std::string_view& text, std::size_t fewest, std::size_t most,
                                  int largest) {
  const std::string_view digits = consume_digits(text);
  if (digits.size() < fewest || digits.size() > most) return std::nullopt;
  int value = 0;
  for (const char digit : digits) value = 10 * value + (digit - '0');
  return value <= largest ? std::optional(value) : std::nullopt;
}

std::optional<chrono::sys_days> consume_day(std::string_view& text) {
  const auto year = consume_number(text, 4, 4, 9999);
  const std::string_view separator = text.starts_with('/') ? "/" : "-";
  if (!year || !consume(text, separator)) return std::nullopt;
  const bool month_only = separator == "-" && text.size() == 2;
  const auto month = consume_number(text, 1, 2, 12);
  if (!month || !(month_only || consume(text, separator))) return std::nullopt;
  const auto day = month_only ? 1 : consume_number(text, 1, 2, 31);
  if (!day) return std::nullopt;
  const chrono::year_month_day date = chrono::year(*year) / *month / *day;
  return date.ok() ? std::optional<chrono::sys_days>(date) : std::nullopt;
}

/// Adds the time of day to `date`, or returns false.
bool consume_clock(std::string_view& text, Date& date) {
  const auto hour = consume_number(text, 1, 2, 23);
  const auto minute = consume(text, ":") ? consume_number(text, 2, 2, 59) : std::nullopt;
  if (!hour || !minute) return false;
  date.second += chrono::hours(*hour) + chrono::minutes(*minute);
  if (!consume(text, ":")) return true;

  const auto second = consume_number(text, 2, 2, 59);
  if (!second) return false;
  date.second += chrono::seconds(*second);
  if (!consume(text, ".") && !consume(text, ",")) return true;

  const std::string_view fraction = consume_digits(text);
  for (std::size_t i = 0; i < 9; ++i) {
    date.nanosecond = 10 * date.nanosecond + (i < fraction.size() ? fraction[i] - '0' : 0);
  }
  return !fraction.empty();
}

std::optional<chrono::minutes> parse_offset(std::string_view text) {
  if (is_one_of(text, {"Z", "UTC", "GMT"})) return chrono::minutes(0);
  const bool west = consume(text, "-");
  if (!west && !consume(text, "+")) return std::nullopt;
  std::string_view hour_text = text.substr(0, 2);
  text.remove_prefix(hour_text.size());
  const auto hour = consume_number(hour_text, 2, 2, 23);
  const auto minute = consume(text, ":") || !text.empty() ? consume_number(text, 2, 2, 59) : 0;
  if (!hour || !minute || !text.empty()) return std::nullopt;
  return chrono::minutes((west ? -1 : 1) * (60 * *hour + *minute));
}

struct CalendarPoint {
  chrono::year_month_day day;
  chrono::nanoseconds clock;

  explicit CalendarPoint(const Date& date)
      : day(chrono::floor<chrono::days>(date.second)),
        clock(date.second - chrono::sys_days(day) + chrono::nanoseconds(date.nanosecond)) {}

  chrono::year_month month() const { return day.year() / day.month(); }
  bool ends_month() const { return day == month() / chrono::last; }
};

bool whole_months_apart(std::span<const Date> dates) {
  const CalendarPoint first(dates[0]);
  bool same_day = true;
  bool month_ends = true;
  for (const Date& date : dates) {
    const CalendarPoint point(date);
    same_day = same_day && point.day.day() == first.day.day();
    month_ends = month_ends && point.ends_month();
    if (point.clock != first.clock || !(same_day || month_ends)) return false;
  }
  return true;
}

}  // namespace

std::optional<Date> parse_date(std::string_view text) {
  const auto day = consume_day(text);
  if (!day) return std::nullopt;
  Date date{*day};
  if (text.empty()) return date;
  if (!(consume(text, "T") || consume(text, " ")) || !consume_clock(text, date))
    return std::nullopt;
  if (text.empty()) return date;
  const auto offset = parse_offset(trim(text));
  if (!offset) return std::nullopt;
  return Date{date.second - *offset, date.nanosecond, true};
}

TimeUnit parse_time_unit(const std::string& name) {
  constexpr double kDay = 86400;
  constexpr double kYear = 365.25 * kDay;
  constexpr std::array<std::pair<std::string_view, TimeUnit>, 8> kUnits{
      {{"seconds", {1}},
       {"minutes", {60}},
       {"hours", {3600}},
       {"days", {kDay}},
       {"weeks", {7 * kDay}},
       {"months", {kYear / 12, 1}},
       {"quarters", {kYear / 4, 3}},
       {"years", {kYear, 12}}}};
  if (name.empty()) return {kDay};
  std::vector<std::string_view> known;
  for (const auto& [plural, unit] : kUnits) {
    if (is_one_of(plural, {name, name + "s"})) return unit;
    known.push_back(plural);
  }
  refuse_name("--time-unit", name, known);
}

std::vector<double> elapsed_times(std::span<const Date> dates, TimeUnit unit) {
  const Date origin = *std::ranges::min_element(
      dates, {}, [](const Date& date) { return std::pair(date.second, date.nanosecond); });
  const bool by_calendar = unit.months > 0 && whole_months_apart(dates);
  std::vector<double> times(dates.size());
  std::ranges::transform(dates, times.begin(), [&](const Date& date) {
    if (by_calendar) {
      const chrono::months months = CalendarPoint(date).month() - CalendarPoint(origin).month();
      return static_cast<double>(months.count()) / unit.months;
    }
    // A long double counts centuries of nanoseconds exactly, so whole units come out whole.
    const auto seconds = static_cast<double>((date.second - origin.second).count());
    const int nanoseconds = date.nanosecond - origin.nanosecond;
    return static_cast<double>((seconds * 1e9L + nanoseconds) / (unit.seconds * 1e9L));
  });
  return times;
}

}  // namespace momenta::detail
