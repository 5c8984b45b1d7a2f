// What to look for in a table, and how to settle what it leaves open.
#pragma once

#include <map>
#include <string>
#include <vector>

#include <functional>
#include <optional>
#include <span>
#include "src/text/spelling.hpp"
#include "src/text/time_unit.hpp"

namespace momenta::detail {

/// A column that is made from others.
struct ComputedColumn {
  std::string name;
  std::vector<std::string> sources;
  std::function<double(std::span<const double>)> formula;  ///< Of the sources' values.
};

/// What becomes of one input where it is missing.
struct InputRule {
  std::optional<double> value{};
  bool takes_last = false;

  /// The observations whose laws read it, if nothing else does. It may be missing where they are.
  std::optional<std::vector<int>> readers{};
};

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

  std::string model_time_unit{};  ///< The default of `time_unit`.
  std::string layout{};           ///< nonmem.
  bool across = false;            ///< Each row is a run, and the headings are its times.
  std::vector<ComputedColumn> computed{};
  std::vector<InputRule> input_rules{};  ///< Of each input, or none.

  TimeUnit unit() const {
    return parse_time_unit(time_unit.empty() ? model_time_unit : time_unit,
                           spelling.name("time-unit"));
  }

  /// The name of the model's observation or input k, as a role.
  std::string observation_role(int k) const {
    return role(observation_names, "y", observations, k);
  }
  std::string input_role(int k) const { return role(input_names, "u", inputs, k); }

  /// What to do about a text that is not UTF-8.
  std::string encoding_advice() const {
    return "name the file's code page, as in " + spelling.given("encoding", "windows-1252") +
           ", or save it as UTF-8";
  }

  static std::string role(const std::vector<std::string>& names, const std::string& letter,
                          int count, int k) {
    return !names.empty() ? names[k] : count == 1 ? letter : letter + std::to_string(k + 1);
  }
};

}  // namespace momenta::detail
