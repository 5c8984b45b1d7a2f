#include "tests/reference/monomials.hpp"

#include <map>
#include <set>

namespace momenta::reference {

Monomials::Monomials(int variables, int max_degree) : variables_(variables) {
  std::map<Exponents, int> positions;
  std::set<Exponents> grade{Exponents{}};  // A set of arrays is in lexicographic order.
  for (int degree = 0; degree <= max_degree; ++degree) {
    std::set<Exponents> next;
    for (const Exponents& exponents : grade) {
      positions[exponents] = static_cast<int>(entries_.size());
      entries_.push_back({exponents, degree});
      for (int i = 0; i < variables; ++i) {
        Exponents raised = exponents;
        ++raised[i];
        next.insert(raised);
      }
    }
    counts_.push_back(static_cast<int>(entries_.size()));
    grade.swap(next);
  }

  for (Entry& entry : entries_) {
    for (int m = 0; m < count(max_degree - entry.degree); ++m) {
      Exponents sum = entry.exponents;
      for (int i = 0; i < variables; ++i) sum[i] += exponents(m)[i];
      entry.products.push_back(positions.at(sum));
    }
    for (int i = 0; i < variables; ++i) {
      Exponents lowered = entry.exponents;
      if (--lowered[i] < 0) continue;
      entry.quotients[i] = positions.at(lowered);
      entry.divisor = i;
    }
  }
}

void Monomials::evaluate(const State& x, double factor, std::span<double> powers) const {
  powers[0] = factor;
  for (int n = 1; n < std::ssize(powers); ++n) {
    powers[n] = powers[quotient(n, divisor(n))] * x[divisor(n)];
  }
}

}  // namespace momenta::reference
