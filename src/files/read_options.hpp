// What to look for in a table, and how to settle what it leaves open.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "src/text/spelling.hpp"

namespace momenta::detail {

/// An empty text leaves the choice to the reader.
struct ReadOptions {
  int observations = 1;
  int inputs = 0;
  bool needs_observations = true;  ///< If not, no y column is read and every observation is NaN.
  std::map<std::string, std::string> columns{};  ///< By role, the name of the column that plays it.
  std::string time_unit{};                       ///< For dates; days by default.
  std::string encoding{};                        ///< A name that iconv knows.
  std::string delimiter{};                       ///< comma, semicolon, tab, pipe or space.
  std::string decimal{};                         ///< point or comma.

  // The model's own names. With none, the columns are y1, y2, ... and u1, u2, ...
  std::vector<std::string> observation_names{};
  std::vector<std::string> input_names{};

  std::string date_order{};            ///< dmy or mdy.
  std::vector<std::string> missing{};  ///< More spellings of a missing value.
  bool wide = false;                   ///< Each column that plays no other role is a run.
  double dt = 0;         ///< If positive, a table with no times has them so far apart,
  double t0 = 0;         ///< from one such step after this.
  std::string origin{};  ///< t0, if it is a date; the others then count from it.
  Spelling spelling = Spelling::flags();  ///< Of these options, in messages.

  /// What to do about a text that is not UTF-8.
  std::string encoding_advice() const {
    return "name the file's code page, as in " + spelling.given("encoding", "windows-1252") +
           ", or save it as UTF-8";
  }
};

}  // namespace momenta::detail
