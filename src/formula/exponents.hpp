// Multi-indices, and their graded lexicographic order.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <cstring>
#include <vector>

#include "momenta/model.hpp"

namespace momenta::detail {

/// Formulas are differentiated by the states and by time.
inline constexpr int kTimeAxis = kMaxModelStates;
using AxisSet = std::bitset<kTimeAxis + 1>;

class Exponents {
 public:
  static Exponents unit(int axis, int exponent = 1) {
    Exponents result;
    result.bytes_[0] = result.bytes_[1 + axis] = static_cast<std::uint8_t>(exponent);
    return result;
  }

  int operator[](int axis) const { return bytes_[1 + axis]; }
  int degree() const { return bytes_[0]; }
  double factorial() const;

  /// Those of the first so many axes.
  std::vector<int> first(int states) const { return {&bytes_[1], &bytes_[1 + states]}; }

  /// Calls visit(axis, exponent) for each exponent that is not zero.
  template <class Visit>
  void each(Visit visit) const {
    for (int axis = 0, left = degree(); left > 0; left -= (*this)[axis++]) {
      if ((*this)[axis] > 0) visit(axis, (*this)[axis]);
    }
  }

  /// Whether `other` is nowhere larger.
  bool covers(const Exponents& other) const;

  /// The axis of the smallest exponent that is not zero; recursions along it have the fewest terms.
  int shortest_axis() const;

  Exponents operator+(const Exponents& other) const;
  Exponents operator-(const Exponents& other) const;
  bool operator==(const Exponents& other) const = default;
  bool operator<(const Exponents& other) const {
    // Most pairs differ in their degree or in a first state.
    for (int k = 0; k <= kMaxStates; ++k) {
      if (bytes_[k] != other.bytes_[k]) return bytes_[k] < other.bytes_[k];
    }
    return std::memcmp(bytes_.data(), other.bytes_.data(), bytes_.size()) < 0;
  }

 private:
  /// The degree comes first, so the bytes' own order is the graded one. They fill whole vectors.
  std::array<std::uint8_t, (2 + kTimeAxis + 15) / 16 * 16> bytes_{};
};

/// All exponents of `states` variables up to `degree`, in order.
std::vector<Exponents> graded_exponents(int states, int degree);

/// How many those are: C(degree + states, states), or the largest int if that is more.
int count_exponents(int states, int degree);

/// All exponents that `top` covers.
std::vector<Exponents> exponents_under(const Exponents& top);

}  // namespace momenta::detail
