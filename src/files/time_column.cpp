#include "src/files/time_column.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace momenta::detail {
namespace {

/// Whether `text` has the shape of a date or a time of day: 31/01/2024, 31.01.24, 31 Jan 2024,
/// 12:30.
bool resembles_date(std::string_view text) {
  if (consume_digits(text).empty()) return false;
  if (text.starts_with('/') || text.starts_with(':')) return true;
  if (consume(text, "-")) return !text.empty();
  if (consume(text, " ")) return text.find(' ') != std::string_view::npos && !is_digit(text[0]);
  return consume(text, ".") && consume_digits(text).size() <= 2 && text.starts_with('.');
}

bool is_meant_as_date(std::string_view text) {
  const bool is_plain =  // As most are. find_first_not_of would call memchr for each letter.
      std::ranges::all_of(text, [](char c) { return is_digit(c) || c == '.' || c == ','; });
  return resembles_date(text) || (!is_plain && parse_date(text).any());
}

bool is_compact_date(double time) {
  if (time < 1800'01'01 || time > 2100'12'31 || time != std::floor(time)) return false;
  const int digits = static_cast<int>(time);
  return (std::chrono::year(digits / 10000) / (digits / 100 % 100) / (digits % 100)).ok();
}

/// Whether a spreadsheet would show `time` as a date from 1990 to 2049.
bool is_serial_date(double time) { return time >= 32874 && time < 54789; }

}  // namespace

TimeColumn::TimeColumn(const NumberReader& numbers, const ReadOptions& options)
    : numbers_(numbers),
      options_(options),
      unit_(options.unit()),
      evidence_(options.spelling.given("date-order")) {
  if (options.date_order.empty()) return;
  if (!is_one_of(options.date_order, {"dmy", "mdy"}))
    refuse_name(options.spelling.name("date-order"), options.date_order, {"dmy", "mdy"});
  possible_[is_one_of(options.date_order, {"dmy"}) ? 1 : 0] = false;
}

void TimeColumn::add(const DataCell& cell) {
  if (cell.date() != nullptr) {
    add_date(cell, {{*cell.date(), *cell.date()}});
  } else if (holds_dates() || (cell.text() != nullptr && is_meant_as_date(*cell.text()))) {
    add_date(cell, read_date(cell));
  } else {
    times_.reserve(expected_rows_);
    times_.push_back(numbers_.finite(cell, "time"));
  }
}

DateReadings TimeColumn::read_date(const DataCell& cell) const {
  if (cell.text() != nullptr) {
    if (is_missing(*cell.text()))
      refuse_at(cell.place(), "the time is missing; only an observation may be");
    if (const DateReadings readings = parse_date(*cell.text()); readings.any()) return readings;
  }
  refuse_at(cell.place(), "the time ", shown(cell.spelled()), " is not ",
            holds_dates() ? "" : "a number or ",
            "a valid date, such as 2024-01-31, 31 Jan 2024 or 2024-01-31T13:45:00");
}

void TimeColumn::add_date(const DataCell& cell, const DateReadings& readings) {
  const auto& [day_first, month_first] = readings.by_order;
  if (!times_.empty()) {
    refuse_at(cell.place(), shown(cell.spelled()), " is a date, but the times above are numbers");
  }
  if (readings.has_short_year && options_.date_order.empty())
    refuse_at(cell.place(), shown(cell.spelled()),
              " has no year of four digits: if the year is last, give ",
              options_.spelling.either("date-order", "dmy", "mdy"));
  const bool zoned = readings.either().zoned;
  if (holds_dates() && zoned != dates_[dates_[0].empty() ? 1 : 0][0].zoned) {
    refuse_at(cell.place(), shown(cell.spelled()), zoned ? " has a" : " has no",
              " time zone, unlike the dates above: give one to all or to none");
  }
  if (!(possible_[0] && day_first) && !(possible_[1] && month_first)) {
    refuse_at(cell.place(), shown(cell.spelled()), " has its ", day_first ? "day" : "month",
              " first, unlike ", evidence_);
  }
  if (readings.differ()) tell_orders_apart(cell, readings);
  for (int order = 0; order < 2; ++order) {
    const bool is_kept = possible_[order] && (order == 0 || !possible_[0] || !ambiguity_.empty());
    if (const auto& date = readings.by_order[order]; date && is_kept) {
      dates_[order].reserve(expected_rows_);
      dates_[order].push_back(*date);
    }
  }
}

void TimeColumn::tell_orders_apart(const DataCell& cell, const DateReadings& readings) {
  if (!possible_[0] || !possible_[1]) return;
  if (ambiguity_.empty()) {
    dates_[1] = dates_[0];
    ambiguity_ = cell.place().prefix() + shown(cell.spelled());
  }
  for (int order = 0; order < 2; ++order) {
    if (readings.by_order[order]) continue;
    possible_[order] = false;
    dates_[order] = {};
    evidence_ = shown(cell.spelled()) + " on " + cell.place().line_name();
  }
}

std::vector<double> TimeColumn::count_dates(const Place& first) {
  std::vector<Date>& dates = dates_[possible_[0] ? 0 : 1];
  if (options_.origin.empty()) return elapsed_times(dates, unit_);
  const std::string t0 = options_.spelling.name("t0");
  const DateReadings readings = parse_date(options_.origin);
  if (readings.has_short_year || readings.is_ambiguous())
    refuse(t0, " is ", shown(options_.origin),
           ", which has two readings: write it like 2024-01-31");
  const Date origin = readings.either();
  if (origin.zoned != dates[0].zoned)
    refuse_at(first, "give a time zone to both ", t0, " and these dates, or to neither");
  dates.push_back(origin);
  std::vector<double> times = elapsed_times(dates, unit_);
  const double start = times.back();
  times.pop_back();
  dates.pop_back();
  for (double& time : times) time -= start;
  return times;
}

std::vector<double> TimeColumn::finish(const Place& first, std::vector<std::string>& warnings) {
  if (possible_[0] && possible_[1] && !ambiguity_.empty())
    throw PlacedError(ambiguity_ +
                      " may have its day or its month first, and no date settles it: give " +
                      options_.spelling.either("date-order", "dmy", "mdy"));
  if (holds_dates()) return count_dates(first);
  if (std::ranges::all_of(times_, is_compact_date) || std::ranges::all_of(times_, is_serial_date)) {
    warnings.push_back(first.prefix() +
                       "the times are read as plain numbers; if they stand for dates, write them "
                       "like 2024-01-31");
  }
  if (!options_.time_unit.empty()) {
    warnings.push_back(first.prefix() + options_.spelling.name("time-unit") +
                       " has no effect, as the times are not dates");
  }
  return std::move(times_);
}

}  // namespace momenta::detail
