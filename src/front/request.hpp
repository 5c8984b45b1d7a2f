// The options of one call, typed. The command line and Python each fill a CallRequest, and all that
// follows from it is shared: the checks, the warnings and the advice.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "momenta/options.hpp"
#include "src/text/spelling.hpp"

namespace momenta::detail {

/// As a user gives it. A text may spell any of the others but a truth.
using OptionValue = std::variant<bool, std::int64_t, std::uint64_t, double, std::string>;

struct Tolerance {
  double value;  ///< kNoTolerance for `off`.
};

struct FirstRows {};

/// A time, each run's first row, or a date, which is read as those of the data are.
using Start = std::variant<double, FirstRows, std::string>;

struct NameList {
  std::vector<std::string> names;
};

/// What is empty was not given. docs/command-line.md says what each means.
struct CallRequest {
  using Whole = std::optional<std::int64_t>;
  using Number = std::optional<double>;
  using Assignments = std::map<std::string, double>;

  explicit CallRequest(Spelling names) : spelling(names) {}

  /// Sets the option with that flag, less its dashes. Refuses a value of the wrong kind, and
  /// several where it takes one. Ranges, which may depend on the model, are checked in choices.hpp.
  void set(std::string_view option, const std::vector<OptionValue>& values);

  /// The same for an option that maps names to values, which set() takes as texts NAME=VALUE.
  void set_entry(std::string_view option, const std::string& key, const OptionValue& value);

  Spelling spelling;
  bool has_data = false;  ///< Whether the call reads rows, which `t0` may then refer to.

  Assignments param;
  std::optional<Start> t0;
  Number dt;
  std::optional<std::uint64_t> seed;
  Whole runs, steps;

  std::optional<Backend> backend;
  Whole threads, device;
  bool fused = false;

  std::optional<Method> method;
  std::optional<Tolerance> tolerance;
  Whole max_pieces, order, expansion_order;
  bool paper = false;
  std::optional<Prediction> prediction;
  Number max_step;
  std::optional<Update> update;
  std::optional<Frame> frame;
  std::optional<Repair> repair;

  std::map<std::string, std::string> column;
  std::string time_unit, date_order, encoding, delimiter, decimal;
  std::vector<std::string> missing;
  bool wide = false, across = false;
  std::string layout;
  std::map<std::string, std::string> compute, fill;

  Whole forecast, particles;
  std::vector<double> quantiles;
  bool predictions = false, residuals = false, check = false;

  NameList free;
  Whole max_iterations, starts;
  bool pooled = false, fit = false, smooth = false;
  Assignments start;

  std::map<std::string, std::string> prior;
  bool map = false;
  Number confidence, time_limit;
  Whole draws, paths;
};

bool is_option(std::string_view option);

/// As in "auto, cpu or cuda"; empty unless the option is a choice among names.
std::string listed_choices(std::string_view option);

/// The library names an option by its flag without the dashes. This gives the message with each
/// such name as a keyword, and leaves what is in quotes.
std::string with_keywords(std::string_view message);

/// The word for a choice, on either front.
std::string_view name_of(Backend backend);
std::string_view name_of(Prediction prediction);
std::string_view name_of(Update update);
std::string_view name_of(Frame frame);
std::string_view name_of(Repair repair);

}  // namespace momenta::detail
