#include "src/files/time_column.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace momenta::detail {
namespace {

/// Whether `text` was meant as a date or a time of day: 31/01/2024, 31.01.24, 31 Jan 2024, 12:30.
bool resembles_date(std::string_view text) {
  if (consume_digits(text).empty()) return false;
  if (text.starts_with('/') || text.starts_with(':')) return true;
  if (consume(text, "-")) return !text.empty();
  if (consume(text, " ")) return text.find(' ') != std::string_view::npos && !is_digit(text[0]);
  return consume(text, ".") && consume_digits(text).size() <= 2 && text.starts_with('.');
}

bool is_compact_date(double time) {
  if (time < 1800'01'01 || time > 2100'12'31 || time != std::floor(time)) return false;
  const int digits = static_cast<int>(time);
  return (std::chrono::year(digits / 10000) / (digits / 100 % 100) / (digits % 100)).ok();
}

/// Whether a spreadsheet would show `time` as a date from 1990 to 2049.
bool is_serial_date(double time) { return time >= 32874 && time < 54789; }

}  // namespace

void TimeColumn::add(const Cell& cell) {
  if (holds_dates() || resembles_date(cell.text)) {
    dates_.reserve(expected_rows_);
    add_date(cell);
  } else {
    times_.reserve(expected_rows_);
    times_.push_back(numbers_.finite(cell, "time"));
  }
}

void TimeColumn::add_date(const Cell& cell) {
  if (is_missing(cell.text)) {
    refuse_at(cell.place(), "the time is missing; only an observation may be");
  }
  const auto date = parse_date(cell.text);
  if (!date) {
    refuse_at(cell.place(), "the time ", shown(cell.text), " is not ",
              holds_dates() ? "" : "a number or ",
              "a valid ISO date, year first, such as 2024-01-31 or 2024-01-31T13:45:00");
  }
  if (!times_.empty()) {
    refuse_at(cell.place(), shown(cell.text), " is a date, but the times above are numbers");
  }
  if (holds_dates() && date->zoned != dates_[0].zoned) {
    refuse_at(cell.place(), shown(cell.text), date->zoned ? " has a" : " has no",
              " time zone, unlike the dates above: give one to all or to none");
  }
  dates_.push_back(*date);
}

std::vector<double> TimeColumn::finish(const Place& first, std::vector<std::string>& warnings) {
  if (holds_dates()) return elapsed_times(dates_, unit_);
  if (std::ranges::all_of(times_, is_compact_date) || std::ranges::all_of(times_, is_serial_date)) {
    warnings.push_back(first.prefix() +
                       "the times are read as plain numbers; if they stand for dates, write them "
                       "like 2024-01-31");
  }
  if (unit_named_) {
    warnings.push_back(first.prefix() + "--time-unit has no effect, as the times are not dates");
  }
  return std::move(times_);
}

}  // namespace momenta::detail
