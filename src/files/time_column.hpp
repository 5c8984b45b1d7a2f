// The column of times, which holds either numbers or dates, as its first row does.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "src/files/date.hpp"
#include "src/files/number.hpp"
#include "src/files/rows.hpp"

namespace momenta::detail {

class TimeColumn {
 public:
  /// `unit` is the value of --time-unit. `numbers` must outlive this.
  TimeColumn(const NumberReader& numbers, const std::string& unit)
      : numbers_(numbers), unit_(parse_time_unit(unit)), unit_named_(!unit.empty()) {}

  void reserve(std::size_t rows) { expected_rows_ = rows; }
  void add(const Cell& cell);

  bool holds_dates() const { return !dates_.empty(); }

  /// Hands over the times, in the order added. There is at least one, at `first`.
  std::vector<double> finish(const Place& first, std::vector<std::string>& warnings);

 private:
  void add_date(const Cell& cell);

  const NumberReader& numbers_;
  TimeUnit unit_;
  bool unit_named_;
  std::size_t expected_rows_ = 0;
  std::vector<double> times_;
  std::vector<Date> dates_;
};

}  // namespace momenta::detail
