// Numbers as spreadsheets save them: with either decimal mark, and with thousands grouped.
//
// A file has one decimal mark. Most values show which it is (0.5, 1,25, 1.234,5), but 1.234 and
// 1,234 each mean two things, a factor of 1000 apart, and are read only on other evidence.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "src/files/table.hpp"

namespace momenta::detail {

/// Whether `text` begins as a number or a date does.
bool starts_as_number(std::string_view text);

/// Whether `text` is empty, NA, NaN or the like.
bool is_missing(std::string_view text);

struct DecimalMark {
  char symbol = '.';
  bool is_chosen = false;  ///< By the user.
  std::string evidence{};  ///< What showed it, for messages.

  /// The point, unless `options` has another.
  static DecimalMark chosen_in(const ReadOptions& options);

  /// Reads on until a value shows it. If none does it is `usual`, and `doubt` is a warning if some
  /// value would be another number with the other mark.
  static DecimalMark shown_by(const DataTable& table, char usual, std::string& doubt);
};

/// Takes a cell that is a number as it is, and reads one that is text.
class NumberReader {
 public:
  /// `options` must outlive this.
  NumberReader(const ReadOptions& options, DecimalMark mark);

  /// Refuses all but a finite number. `what` is the cell's meaning, as in "time".
  double finite(const DataCell& cell, std::string_view what) const;

  /// Also reads TRUE and FALSE as 1 and 0, and gives NaN if the value is missing.
  double or_missing(const DataCell& cell, std::string_view what) const;

 private:
  bool is_declared_missing(const DataCell& cell) const;
  [[noreturn]] void refuse_number(const DataCell& cell, std::string_view what) const;

  const ReadOptions& options_;
  DecimalMark mark_;
  std::vector<double> missing_numbers_;  ///< Those of the options' missing values that are numbers.
};

}  // namespace momenta::detail
