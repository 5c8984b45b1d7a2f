// The monomials x^n in graded lexicographic order: 1, x2, x1, x2², x1 x2, x1², ...
//
// A monomial's position does not depend on the largest degree, so a shorter list of coefficients
// or moments is a prefix of a longer one.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "momenta/model.hpp"

namespace momenta::reference {

/// Entries past the number of states are zero.
using State = std::array<double, kMaxStates>;
using Exponents = std::array<int, kMaxStates>;

class Monomials {
 public:
  Monomials(int variables, int max_degree);

  int variables() const { return variables_; }
  int max_degree() const { return static_cast<int>(counts_.size()) - 1; }
  int size() const { return counts_.back(); }

  /// The number of monomials of at most this degree.
  int count(int degree) const { return counts_[degree]; }

  const Exponents& exponents(int n) const { return entries_[n].exponents; }
  int degree(int n) const { return entries_[n].degree; }

  /// The position of x_i.
  int unit(int i) const { return variables_ - i; }

  /// The position of x^n x^m, whose degree is at most max_degree().
  int product(int n, int m) const { return entries_[n].products[m]; }

  /// The position of x^n / x_i, where x_i divides x^n.
  int quotient(int n, int i) const { return entries_[n].quotients[i]; }

  /// Some i for which x_i divides x^n, where n > 0.
  int divisor(int n) const { return entries_[n].divisor; }

  /// Writes factor x^n for the first powers.size() monomials.
  void evaluate(const State& x, double factor, std::span<double> powers) const;

 private:
  struct Entry {
    Exponents exponents{};
    int degree = 0;
    int divisor = 0;
    std::array<int, kMaxStates> quotients{};
    std::vector<int> products{};
  };

  int variables_;
  std::vector<int> counts_;
  std::vector<Entry> entries_;
};

}  // namespace momenta::reference
