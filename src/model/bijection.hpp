// From the real line onto the inside of a parameter's bounds.
#pragma once

#include <algorithm>
#include <cmath>

#include "momenta/model.hpp"

namespace momenta::detail {

/// The size of a parameter, as far as its model tells.
inline double typical_size(const Parameter& parameter) {
  return parameter.value == 0 ? 1 : std::abs(parameter.value);
}

/// An exponential from one bound, a logistic between two, and otherwise the identity. Unlike a
/// softplus, these look the same in any units.
class Bijection {
 public:
  explicit Bijection(const Parameter& parameter)
      : lower_(parameter.lower), upper_(parameter.upper) {}

  bool bounded() const { return has_lower() || has_upper(); }

  /// The distance to the nearer bound, that bound, and the direction that leads away from it.
  double room(double value) const { return std::min(value - lower_, upper_ - value); }
  double bound(double value) const { return away(value) > 0 ? lower_ : upper_; }
  double away(double value) const { return value - lower_ <= upper_ - value ? 1 : -1; }

  double value(double u) const {
    if (has_lower() && has_upper()) return lower_ + (upper_ - lower_) * logistic(u);
    return has_lower() ? lower_ + std::exp(u) : has_upper() ? upper_ - std::exp(-u) : u;
  }

  double coordinate(double value) const {
    if (!bounded()) return value;
    return (has_lower() ? std::log(value - lower_) : 0) -
           (has_upper() ? std::log(upper_ - value) : 0);
  }

  /// d value / du
  double slope(double value) const {
    return bounded() ? 1 / (1 / (value - lower_) + 1 / (upper_ - value)) : 1;
  }

 private:
  bool has_lower() const { return lower_ > -kInfinity; }
  bool has_upper() const { return upper_ < kInfinity; }

  double lower_;
  double upper_;
};

/// No coordinate reaches a closed bound, so a value on one is moved in by this share of its size.
inline double off_the_bound(const Parameter& parameter, double x, double share) {
  const Bijection bijection(parameter);
  const double size = std::min(typical_size(parameter), parameter.upper - parameter.lower);
  return bijection.room(x) == 0 ? x + share * size * bijection.away(x) : x;
}

/// A step of less than this share of a value is lost in its rounding.
inline constexpr double kLeastStepShare = 1e-13;

/// What a difference's step at x is a share of. `known` is that in the coordinate of the Bijection;
/// if it is zero, there is only a guess.
inline double size_to_difference(const Parameter& parameter, double x, double known) {
  const Bijection bijection(parameter);
  const double room = bijection.room(x);
  if (known > 0)
    return std::min(std::max(known * bijection.slope(x), 1e4 * kLeastStepShare * std::abs(x)),
                    room);
  const double typical = typical_size(parameter);
  return room < kInfinity ? room : std::sqrt(typical * std::max(typical, std::abs(x)));
}

}  // namespace momenta::detail
