// A model as the library holds it. One comes from model_file.hpp, make_model.hpp or
// model_builder.hpp.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "momenta/math.hpp"

namespace momenta {

inline constexpr int kMaxStates = 4;        ///< The most that `moments` takes,
inline constexpr int kMaxPieceStates = 16;  ///< and that `pieces` does.
inline constexpr int kMaxModelStates = 64;  ///< The most of any model, and of `kalman`.

/// An interval of the real line, as in `Range{0, 1, true, true}` for [0, 1].
struct Range {
  double lower = -kInfinity;
  double upper = kInfinity;
  bool includes_lower = false;
  bool includes_upper = false;
  bool is_circle = false;  ///< See kCircle.

  /// It never holds an infinity.
  constexpr bool contains(double x) const {
    return x > -kInfinity && x < kInfinity && (includes_lower ? x >= lower : x > lower) &&
           (includes_upper ? x <= upper : x < upper);
  }
};

/// The range of a state that is an angle. Its mean is the circular one, in (-π, π], and its
/// variance that of the wrapped distance from it.
inline constexpr Range kCircle{.is_circle = true};

enum class Bound { kNeither, kLower, kUpper };

/// A named parameter, with its default and its bounds.
struct Parameter {
  std::string_view name;
  double value = 0;
  double lower = -kInfinity;
  double upper = kInfinity;
  bool closed = false;             ///< Whether the parameter may equal a finite bound,
  Bound except = Bound::kNeither;  ///< other than this one.

  constexpr Range range() const {
    return {lower, upper, closed && except != Bound::kLower, closed && except != Bound::kUpper};
  }
};

constexpr Parameter unbounded(std::string_view name, double value) { return {name, value}; }
constexpr Parameter positive(std::string_view name, double value) { return {name, value, 0}; }
constexpr Parameter non_negative(std::string_view name, double value) {
  return {name, value, 0, kInfinity, true};
}
constexpr Parameter between(std::string_view name, double value, double lower, double upper) {
  return {name, value, lower, upper};
}

constexpr Parameter within(std::string_view name, double value, const Range& range) {
  const bool closed = range.includes_lower || range.includes_upper;
  const Bound open = range.includes_lower ? Bound::kUpper : Bound::kLower;
  return {name,        value,
          range.lower, range.upper,
          closed,      range.includes_lower == range.includes_upper ? Bound::kNeither : open};
}

/// Parameter values in the model's order: none for the defaults, one set for all runs, or one set
/// after another, a set for each run.
using Parameters = std::vector<double>;

namespace detail {
struct Trace;
}  // namespace detail

/// What a model's functions see besides the state.
template <class T>
struct Context {
  std::span<const T> parameters;
  std::span<const T> inputs;
  T time;  ///< t0, the observation's time, the middle of an interval, or the end of a `step`.

  /// A parameter, by its place in kParameters.
  const T& operator[](std::size_t index) const { return at("parameter", parameters, index); }

  /// An input of the row that ends the interval. In `initial` all are zero, unless the model
  /// sets kInitialReadsInputs.
  const T& input(std::size_t index) const { return at("input", inputs, index); }

 private:
  static const T& at(const char* what, std::span<const T> values, std::size_t index) {
    return values[detail::checked_index<T>(what, index, values.size())];
  }
};

enum class Dynamics {
  kDiffusion,   ///< `drift` and `dispersion`.
  kTransition,  ///< `transition` over an interval of any length.
  kDiscrete,    ///< One `step` for each unit of time.
};

struct ModelInfo {
  std::string name;
  std::string equations;  ///< For people to read.
  int states = 0;
  int observations = 0;
  int inputs = 0;
  Dynamics dynamics = Dynamics::kDiffusion;
  std::vector<Parameter> parameters;
  std::size_t steps = 0;  ///< The default length of a simulated run,
  double dt = 0;          ///< and its spacing.

  // Each list is empty if the model names none of that kind.
  std::vector<std::string> state_names{};
  std::vector<std::string> observation_names{};
  std::vector<std::string> input_names{};

  std::vector<Range> ranges{};  ///< Of each state.
  std::string fingerprint{};    ///< Of a model file's statements; empty for any other model.

  /// Whether the initial law reads inputs, which are then those of the run's first row.
  bool initial_reads_inputs = false;

  // The names of what it reports:
  std::vector<std::string> parameter_reports{};  ///< of the parameters alone,
  std::vector<std::string> state_reports{};      ///< and at each row.

  std::string time_unit{};  ///< Of its time, such as "hours", if it says.
};

/// A traced model: immutable, cheap to copy, and safe to share between threads.
class Model {
 public:
  explicit Model(std::shared_ptr<const detail::Trace> trace);

  const ModelInfo& info() const;

  /// The position of a parameter. An unknown name is refused, with the nearest known one.
  std::size_t parameter_index(std::string_view name) const;

  /// The defaults with the named changes, checked against their bounds.
  Parameters parameters(const std::vector<std::pair<std::string, double>>& changes = {}) const;

 private:
  friend struct detail::Trace;
  std::shared_ptr<const detail::Trace> trace_;
};

/// The ten built-in models, whose structs are in builtin_models.hpp.
const std::vector<Model>& builtin_models();

/// An unknown name is refused, with the nearest known one.
const Model& builtin_model(std::string_view name);

}  // namespace momenta
