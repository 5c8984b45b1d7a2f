#include "src/formula/exponents.hpp"

#include <algorithm>
#include <functional>

namespace momenta::detail {

double Exponents::factorial() const {
  double product = 1;
  for (const int exponent : of) {
    for (int k = 2; k <= exponent; ++k) product *= k;
  }
  return product;
}

bool Exponents::covers(const Exponents& other) const {
  return std::equal(of.begin(), of.end(), other.of.begin(), std::greater_equal<>());
}

int Exponents::shortest_axis() const {
  int best = -1;
  for (int axis = 0; axis <= kTimeAxis; ++axis) {
    if (of[axis] > 0 && (best < 0 || of[axis] < of[best])) best = axis;
  }
  return best;
}

Exponents Exponents::operator+(const Exponents& other) const {
  Exponents sum;
  std::transform(of.begin(), of.end(), other.of.begin(), sum.of.begin(), std::plus<>());
  return sum;
}

Exponents Exponents::operator-(const Exponents& other) const {
  Exponents difference;
  std::transform(of.begin(), of.end(), other.of.begin(), difference.of.begin(), std::minus<>());
  return difference;
}

std::vector<Exponents> exponents_under(const Exponents& top) {
  std::vector<Exponents> all(1);
  for (int axis = 0; axis <= kTimeAxis; ++axis) {
    const std::size_t layer = all.size();
    for (std::size_t i = 0; i < layer * top.of[axis]; ++i) {
      all.push_back(all[i] + Exponents::unit(axis));
    }
  }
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
  int count = 1;
  for (int k = 1; k <= states; ++k) count = count * (degree + k) / k;
  return count;
}

}  // namespace momenta::detail
