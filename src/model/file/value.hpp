// What a formula of a model file stands for.
//
// A `let` may hold dt and noises, and only its use tells how they are meant: a `next` line takes dt
// as a number, and an Itô equation as a differential. So each value carries both readings.
#pragma once

#include <map>
#include <optional>
#include <string_view>

#include "momenta/expression.hpp"
#include "src/text/place.hpp"

namespace momenta::detail::file {

/// The coefficient of each differential: dt under kDrift, and the noises under 0, 1, ...
using Differentials = std::map<int, Expression>;
inline constexpr int kDrift = -1;

/// Why a formula is not linear in its differentials.
struct Flaw {
  Place place;
  std::string_view cause;
};

struct Value {
  Expression number{};  ///< With dt as a number. Of a condition, its indicator.
  Differentials differentials{};
  std::optional<Flaw> flaw{};
  bool has_noise = false;  ///< Then `number` means nothing.
  bool is_condition = false;
  Place place{};  ///< Where it is written.

  bool is_plain() const { return differentials.empty() && !flaw; }
};

Value negated(Value a);
Value sum(const Value& a, const Value& b);
Value product(const Value& a, const Value& b, const Place& sign);
Value quotient(const Value& a, const Value& b, const Place& sign);
Value choice(const Value& condition, const Value& a, const Value& b);

/// `result`, which is a function of `argument` that is not linear.
Value depending_on(Value result, const Value& argument);

/// Refuses a value that is not linear in dt and the noises.
Differentials linear_parts(const Value& value);

}  // namespace momenta::detail::file
