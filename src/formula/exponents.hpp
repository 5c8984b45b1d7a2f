// Multi-indices, and their graded lexicographic order.
#pragma once

#include <array>
#include <numeric>
#include <vector>

#include "momenta/model.hpp"

namespace momenta::detail {

/// Formulas are differentiated by the states and by time.
inline constexpr int kTimeAxis = kMaxStates;

struct Exponents {
  std::array<int, kMaxStates + 1> of{};

  static Exponents unit(int axis) {
    Exponents result;
    result.of[axis] = 1;
    return result;
  }

  int degree() const { return std::accumulate(of.begin(), of.end(), 0); }
  double factorial() const;

  /// Whether `other` is nowhere larger.
  bool covers(const Exponents& other) const;

  /// The axis of the smallest exponent that is not zero; recursions along it have the fewest terms.
  int shortest_axis() const;

  Exponents operator+(const Exponents& other) const;
  Exponents operator-(const Exponents& other) const;
  bool operator==(const Exponents& other) const = default;
  bool operator<(const Exponents& other) const {
    return degree() != other.degree() ? degree() < other.degree() : of < other.of;
  }
};

/// All exponents of `states` variables up to `degree`, in order.
std::vector<Exponents> graded_exponents(int states, int degree);

/// How many those are: C(degree + states, states).
int count_exponents(int states, int degree);

/// All exponents that `top` covers.
std::vector<Exponents> exponents_under(const Exponents& top);

}  // namespace momenta::detail
