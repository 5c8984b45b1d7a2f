// Numbers as spreadsheets save them: with either decimal mark, and with thousands grouped.
//
// A file has one decimal mark. Most values show which it is (0.5, 1,25, 1.234,5), but 1.234 and
// 1,234 each mean two things, a factor of 1000 apart, and are read only on other evidence.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace momenta::detail {

struct Cell;
struct Header;

/// Whether `text` begins as a number or a date does.
bool starts_as_number(std::string_view text);

/// Whether `text` is empty, NA, NaN or the like.
bool is_missing(std::string_view text);

class NumberReader {
 public:
  /// Takes the mark from `choice`, the value of --decimal, or else reads on until a row shows it.
  NumberReader(const Header& header, const std::string& choice, std::vector<std::string>& warnings);

  /// Refuses all but a finite number. `what` is the cell's meaning, as in "time".
  double finite(const Cell& cell, std::string_view what) const;

  /// Also reads TRUE and FALSE as 1 and 0.
  double input(const Cell& cell) const;

  /// Like an input, but NaN if missing.
  double observation(const Cell& cell) const;

 private:
  bool is_declared_missing(const Cell& cell) const;
  void infer_mark(const Header& header, std::vector<std::string>& warnings);
  [[noreturn]] void refuse_number(const Cell& cell, std::string_view what) const;

  char mark_ = '.';
  bool chosen_;                         ///< By the user.
  std::string evidence_ = "--decimal";  ///< What showed the mark, for messages.
};

}  // namespace momenta::detail
