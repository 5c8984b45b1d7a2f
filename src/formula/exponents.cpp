#include "src/formula/exponents.hpp"

#include <algorithm>
#include <functional>
#include <limits>

namespace momenta::detail {

double Exponents::factorial() const {
  double product = 1;
  each([&](int /*axis*/, int exponent) {
    for (int k = 2; k <= exponent; ++k) product *= k;
  });
  return product;
}

bool Exponents::covers(const Exponents& other) const {
  bool all = true;
  other.each([&](int axis, int exponent) { all = all && exponent <= (*this)[axis]; });
  return all;
}

int Exponents::shortest_axis() const {
  int best = -1;
  each([&](int axis, int exponent) {
    if (best < 0 || exponent < (*this)[best]) best = axis;
  });
  return best;
}

Exponents Exponents::operator+(const Exponents& other) const {
  Exponents sum;
  std::ranges::transform(bytes_, other.bytes_, sum.bytes_.begin(), std::plus<std::uint8_t>());
  return sum;
}

Exponents Exponents::operator-(const Exponents& other) const {
  Exponents rest;
  std::ranges::transform(bytes_, other.bytes_, rest.bytes_.begin(), std::minus<std::uint8_t>());
  return rest;
}

std::vector<Exponents> exponents_under(const Exponents& top) {
  std::vector<Exponents> all(1);
  top.each([&](int axis, int exponent) {
    const std::size_t count = all.size() * exponent;
    for (std::size_t i = 0; i < count; ++i) all.push_back(all[i] + Exponents::unit(axis));
  });
  return all;
}

std::vector<Exponents> graded_exponents(int states, int degree) {
  std::vector<Exponents> all(1);
  for (int axis = 0; axis < states; ++axis) {
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (all[i].degree() < degree) all.push_back(all[i] + Exponents::unit(axis));
    }
  }
  std::sort(all.begin(), all.end());
  return all;
}

int count_exponents(int states, int degree) {
  double count = 1;
  for (int k = 1; k <= states; ++k) count = count * (degree + k) / k;
  return static_cast<int>(std::min<double>(count, std::numeric_limits<int>::max()));
}

}  // namespace momenta::detail
