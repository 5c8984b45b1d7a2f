#include "src/files/date.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include <cmath>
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

/// The place from 1 of the name of which `word` is the first three letters or more, or else 0.
int place_among(std::string_view word, std::initializer_list<std::string_view> names) {
  const auto* const found = std::ranges::find_if(names, [&](std::string_view name) {
    return word.size() >= 3 && equal_ignoring_case(word, name.substr(0, word.size()));
  });
  return found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
}

std::string_view consume_letters(std::string_view& text) {
  const auto is_letter = [](char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); };
  const std::string_view word =
      text.substr(0, std::ranges::find_if_not(text, is_letter) - text.begin());
  text.remove_prefix(word.size());
  return word;
}

void skip_separators(std::string_view& text) {
  do {
    text.remove_prefix(std::min(text.find_first_not_of(" ,.-/"), text.size()));
  } while (consume(text, kNoBreakSpace));
}

/// The parts of a day. Its shape has a letter for each: Y for four digits, n for one or two, M for
/// a month's name, and Q for a quarter.
struct DayParts {
  std::string shape;
  std::array<int, 3> values{};
  std::array<char, 3> separators{};  ///< The first character before each.

  /// Returns false if no part comes next.
  bool consume_part(std::string_view& text) {
    int& value = values[shape.size()];
    if (const std::string_view word = consume_letters(text); !word.empty()) {
      if (is_one_of(word, {"Q"})) {
        value = 3 * consume_number(text, 1, 1, 4).value_or(0) - 2;
        shape += 'Q';
      } else {
        value = place_among(word, {"January", "February", "March", "April", "May", "June", "July",
                                   "August", "September", "October", "November", "December"});
        shape += 'M';
      }
      return value > 0;
    }
    const std::size_t length = text.size();
    value = consume_number(text, 1, 4, 9999).value_or(-1);
    const std::size_t digits = length - text.size();
    shape += digits == 4 ? 'Y' : 'n';
    if (text.size() >= 2 && is_one_of(text.substr(0, 2), {"st", "nd", "rd", "th"}))
      text.remove_prefix(2);
    return value >= 0 && digits != 3;
  }
};

std::optional<DayParts> consume_day(std::string_view& text) {
  if (std::string_view rest = text;
      place_among(consume_letters(rest), {"Monday", "Tuesday", "Wednesday", "Thursday", "Friday",
                                          "Saturday", "Sunday"}) > 0) {
    text = rest;
    skip_separators(text);
  }
  DayParts parts;
  while (parts.consume_part(text)) {
    if (text.empty() || parts.shape.size() == 3) return parts;
    parts.separators[parts.shape.size()] = text[0];
    skip_separators(text);
  }
  return std::nullopt;
}

DateReadings read_day(const DayParts& parts) {
  constexpr int kFirstShortYear = 69;  // As in POSIX.
  const auto [a, b, c] = parts.values;
  const std::string& shape = parts.shape;
  const auto day = [](int year, int month, int number) -> std::optional<Date> {
    const chrono::year_month_day date = chrono::year(year) / month / number;
    return date.ok() ? std::optional(Date{chrono::sys_days(date)}) : std::nullopt;
  };
  const auto only = [&](int year, int month, int number) {
    return DateReadings{{day(year, month, number), day(year, month, number)}};
  };
  const int last_year = shape.back() == 'Y' ? c : c + (c < kFirstShortYear ? 2000 : 1900);
  const char first = parts.separators[1];
  const bool is_punctuated =
      first == parts.separators[2] && (first == '-' || first == '/' || first == '.');
  if ((shape == "Ynn" && is_punctuated) || shape == "YMn") return only(a, b, c);
  if ((shape == "nnY" || shape == "nnn") && is_punctuated)
    return {{day(last_year, b, a), day(last_year, a, b)}, shape == "nnn"};
  if (shape == "nMY" || shape == "nMn") return only(last_year, b, a);
  if (shape == "MnY") return only(c, a, b);
  if ((shape == "Yn" && (first == '-' || first == '/')) || shape == "YM" || shape == "YQ")
    return only(a, b, 1);
  if ((shape == "nY" && first == '/') || shape == "MY" || shape == "QY") return only(b, a, 1);
  return {};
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

/// What follows a day, as a date on the first day of the epoch.
std::optional<Date> parse_clock(std::string_view text) {
  constexpr chrono::hours kHalfDay(12);
  consume(text, ",");
  if (!consume(text, "T") && !consume(text, " ") && !consume(text, kNoBreakSpace))
    return std::nullopt;
  text = trim(text);
  Date clock{};
  if (text.find(':') != std::string_view::npos) {
    if (!consume_clock(text, clock)) return std::nullopt;
  } else {  // As in 3 PM.
    const auto hour = consume_number(text, 1, 2, 12);
    if (!hour || !is_one_of(trim(text), {"AM", "PM"})) return std::nullopt;
    clock.second += chrono::hours(*hour);
  }
  consume(text, "\u202f");
  text = trim(text);
  for (const std::string_view half : {"AM", "PM", "A.M.", "P.M."}) {
    if (!equal_ignoring_case(text.substr(0, half.size()), half)) continue;
    const auto hour = chrono::floor<chrono::hours>(clock.second.time_since_epoch());
    if (hour > kHalfDay) return std::nullopt;
    clock.second += kHalfDay * (int{half[0] == 'P'} - int{hour == kHalfDay});
    text = trim(text.substr(half.size()));
  }
  if (text.empty()) return clock;
  const auto offset = parse_offset(text);
  if (!offset) return std::nullopt;
  return Date{clock.second - *offset, clock.nanosecond, true,
              static_cast<int>(chrono::seconds(*offset).count())};
}

chrono::sys_seconds local_second(const Date& date) {
  return date.second + chrono::seconds(date.offset);
}

struct CalendarPoint {
  chrono::year_month_day day;
  chrono::nanoseconds clock;

  explicit CalendarPoint(const Date& date)
      : day(chrono::floor<chrono::days>(local_second(date))),
        clock(local_second(date) - chrono::sys_days(day) + chrono::nanoseconds(date.nanosecond)) {}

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

bool share_a_clock(std::span<const Date> dates) {
  const chrono::nanoseconds first = CalendarPoint(dates[0]).clock;
  return std::ranges::all_of(dates,
                             [&](const Date& date) { return CalendarPoint(date).clock == first; });
}

bool is_weekend(const Date& date) {
  return chrono::weekday(chrono::sys_days(CalendarPoint(date).day)).iso_encoding() > 5;
}

}  // namespace

DateReadings parse_date(std::string_view text) {
  const auto parts = consume_day(text);
  if (!parts) return {};
  DateReadings readings = read_day(*parts);
  if (text.empty()) return readings;
  const auto clock = parse_clock(text);
  if (!clock) return {};
  for (std::optional<Date>& date : readings.by_order) {
    if (date)
      date = Date{date->second + clock->second.time_since_epoch(), clock->nanosecond, clock->zoned,
                  clock->offset};
  }
  return readings;
}

std::string iso_text(const Date& date) {
  const CalendarPoint point(date);
  const chrono::hh_mm_ss clock(chrono::floor<chrono::seconds>(point.clock));
  const auto two_digits = [](char before, auto value) {
    return words(before, value < 10 ? "0" : "", value);
  };
  std::string text = words(int(point.day.year()), two_digits('-', unsigned(point.day.month())),
                           two_digits('-', unsigned(point.day.day())));
  if (point.clock.count() == 0 && !date.zoned) return text;
  text += words(two_digits('T', clock.hours().count()), two_digits(':', clock.minutes().count()),
                two_digits(':', clock.seconds().count()));
  if (date.nanosecond != 0) {
    const std::string digits = std::to_string(1'000'000'000 + date.nanosecond);
    text += "." + digits.substr(1, digits.find_last_not_of('0'));
  }
  if (date.offset == 0) return date.zoned ? text + "Z" : text;
  const int minutes = std::abs(date.offset) / 60;
  return text + two_digits(date.offset < 0 ? '-' : '+', minutes / 60) +
         two_digits(':', minutes % 60);
}

std::vector<double> elapsed_times(std::span<const Date> dates, TimeUnit unit) {
  // Unless the local calendar is regular, that of UTC serves.
  std::vector<Date> universal;
  const auto has_offset = [](const Date& date) { return date.offset != 0; };
  if (std::ranges::any_of(dates, has_offset) &&
      (unit.seconds < kSecondsOfADay || !share_a_clock(dates))) {
    universal.assign(dates.begin(), dates.end());
    for (Date& date : universal) date.offset = 0;
    dates = universal;
  }
  const Date origin = std::ranges::min(dates);
  const bool by_calendar = unit.months > 0 && whole_months_apart(dates);
  std::vector<double> times(dates.size());
  std::ranges::transform(dates, times.begin(), [&](const Date& date) {
    if (by_calendar) {
      const chrono::months months = CalendarPoint(date).month() - CalendarPoint(origin).month();
      return static_cast<double>(months.count()) / unit.months;
    }
    // A long double counts centuries of nanoseconds exactly, so whole units come out whole.
    const auto seconds = static_cast<double>((local_second(date) - local_second(origin)).count());
    const int nanoseconds = date.nanosecond - origin.nanosecond;
    return static_cast<double>((seconds * 1e9L + nanoseconds) / (unit.seconds * 1e9L));
  });
  return times;
}

Date later_date(std::span<const Date> dates, double time, TimeUnit unit) {
  constexpr double kRounding = 1e-6;
  constexpr double kMostSeconds = 2.5e11;  // To about the year 9999.
  Date date = dates.back();
  if (unit.is_row && skips_weekends(dates)) {  // Five rows to a week, from that one's Monday.
    const double day =
        chrono::weekday(chrono::sys_days(CalendarPoint(date).day)).iso_encoding() - 1;
    time += 2 * std::floor((day + time) / 5);
  } else if (unit.is_row && dates.size() > 1) {
    unit = parse_time_unit(whole_months_apart(dates) ? "months" : "days", "");
    time *= elapsed_times(dates.last(2), unit)[1];
  }
  if (!(time * unit.seconds < kMostSeconds)) refuse("the forecast goes beyond the calendar");
  const double months = time * unit.months;
  if (unit.months > 0 && std::abs(months - std::round(months)) < kRounding &&
      whole_months_apart(dates)) {
    const CalendarPoint from(date);
    const chrono::year_month month = from.month() + chrono::months(std::lround(months));
    const auto ends_month = [](const Date& own) { return CalendarPoint(own).ends_month(); };
    const bool is_last = !(month / from.day.day()).ok() || std::ranges::all_of(dates, ends_month);
    date.second += (is_last ? chrono::sys_days(month / chrono::last)
                            : chrono::sys_days(month / from.day.day())) -
                   chrono::sys_days(from.day);
    return date;
  }
  const chrono::microseconds later(std::llround(time * unit.seconds * 1e6 + date.nanosecond / 1e3));
  date.second += chrono::floor<chrono::seconds>(later);
  date.nanosecond = static_cast<int>(1000 * (later % chrono::seconds(1)).count());
  return date;
}

bool skips_weekends(std::span<const Date> dates) {
  const auto day = [&](std::size_t row) { return chrono::sys_days(CalendarPoint(dates[row]).day); };
  std::array<std::size_t, 2> gaps{};  // Of one day, and of three.
  for (std::size_t row = 1; row < dates.size(); ++row) {
    const auto days = (day(row) - day(row - 1)).count();
    if (days == 1 || days == 3) ++gaps[days / 3];
  }
  return gaps[1] > 0 && 2 * gaps[0] >= dates.size() && std::ranges::none_of(dates, is_weekend);
}

}  // namespace momenta::detail
