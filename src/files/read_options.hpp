// What to look for in a data file, and how to settle what the file leaves open.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace momenta::detail {

/// Each string is a flag's value as typed, or empty if the flag was not given.
struct ReadOptions {
  int observations = 1;
  int inputs = 0;
  bool needs_observations = true;  ///< If not, no y column is read and every observation is NaN.
  std::map<std::string, std::string> columns{};  ///< --column ROLE=NAME
  std::string time_unit{};                       ///< --time-unit, for dates; days by default.
  std::string encoding{};                        ///< --encoding: a name that iconv knows.
  std::string delimiter{};  ///< --delimiter: comma, semicolon, tab, pipe or space.
  std::string decimal{};    ///< --decimal: point or comma.

  // The model's own names. With none, the columns are y1, y2, ... and u1, u2, ...
  std::vector<std::string> observation_names{};
  std::vector<std::string> input_names{};

  std::string date_order{};            ///< --date-order: dmy or mdy.
  std::vector<std::string> missing{};  ///< --missing
  bool wide = false;                   ///< --wide
  double dt = 0;                       ///< If positive, a file with no times has them so far apart,
  double t0 = 0;                       ///< from one such step after this.
  std::string origin{};                ///< --t0, if it is a date; the others then count from it.
};

}  // namespace momenta::detail
