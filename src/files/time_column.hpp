// The column of times, which holds either numbers or dates, as its first row does.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "src/files/date.hpp"
#include "src/files/number.hpp"
#include "src/files/table.hpp"

namespace momenta::detail {

class TimeColumn {
 public:
  /// `numbers` and `options` must outlive this.
  TimeColumn(const NumberReader& numbers, const ReadOptions& options);

  void reserve(std::size_t rows) { expected_rows_ = rows; }
  void add(const DataCell& cell);

  bool holds_dates() const { return !dates_[0].empty() || !dates_[1].empty(); }

  /// Hands over the times, in the order added. There is at least one, at `first`.
  std::vector<double> finish(const Place& first, std::vector<std::string>& warnings);

  /// Likewise the dates, after that.
  std::vector<Date> take_dates() { return std::move(dates_[possible_[0] ? 0 : 1]); }

 private:
  DateReadings read_date(const DataCell& cell) const;
  void add_date(const DataCell& cell, const DateReadings& readings);
  void tell_orders_apart(const DataCell& cell, const DateReadings& readings);
  std::vector<double> count_dates(const Place& first);

  const NumberReader& numbers_;
  const ReadOptions& options_;
  TimeUnit unit_;
  std::size_t expected_rows_ = 0;
  std::vector<double> times_;

  /// The dates with the day first, and with the month first. An order is dropped once it cannot
  /// hold, and the second list is kept only from the first date that tells them apart.
  std::array<std::vector<Date>, 2> dates_;
  std::array<bool, 2> possible_{true, true};
  std::string evidence_;   ///< What dropped an order,
  std::string ambiguity_;  ///< and the first date that has two readings.
};

}  // namespace momenta::detail
