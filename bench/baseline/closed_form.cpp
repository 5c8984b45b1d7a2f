#include "bench/baseline/closed_form.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>

namespace momenta::baseline {
namespace {

/// ∂ / ∂h_i
Polynomial derivative(const Polynomial& f, std::size_t i) {
  Polynomial result;
  for (const auto& [powers, coefficient] : f.terms) {
    Polynomial::Powers lowered = powers;
    if (--lowered.h[i] >= 0) result.terms[lowered] = powers.h[i] * coefficient;
  }
  return result;
}

Polynomial generator(std::span<const Polynomial> drift, std::span<const Polynomial> diffusion,
                     const Polynomial& f) {
  Polynomial result;
  for (std::size_t i = 0; i < drift.size(); ++i) {
    const Polynomial slope = derivative(f, i);
    result += drift[i] * slope;
    for (std::size_t k = 0; k < drift.size(); ++k) {
      result += 0.5 * diffusion[i * drift.size() + k] * derivative(slope, k);
    }
  }
  return result;
}

/// The position of x^power in `monomials`, which gains it and its ancestors if they are new.
int enlist(const Exponents& power, std::map<Exponents, int>& positions,
           std::vector<ClosedForm::Monomial>& monomials) {
  if (const auto known = positions.find(power); known != positions.end()) return known->second;
  Exponents parent = power;
  const auto axis = std::max_element(parent.begin(), parent.end());
  --*axis;
  monomials.push_back(
      {enlist(parent, positions, monomials), static_cast<int>(axis - parent.begin())});
  return positions[power] = static_cast<int>(monomials.size()) - 1;
}

}  // namespace

Polynomial::Polynomial(double constant) {
  if (constant != 0) terms[{}] = constant;
}

Polynomial Polynomial::variable(int i) {
  Exponents unit{};
  unit[i] = 1;
  Polynomial result;
  result.terms = {{{.x = unit}, 1}, {{.h = unit}, 1}};
  return result;
}

Polynomial& Polynomial::operator+=(const Polynomial& other) {
  for (const auto& [powers, coefficient] : other.terms) terms[powers] += coefficient;
  return *this;
}

Polynomial operator+(Polynomial a, const Polynomial& b) { return a += b; }
Polynomial operator-(Polynomial a, const Polynomial& b) { return a += -1 * b; }

Polynomial operator*(const Polynomial& a, const Polynomial& b) {
  Polynomial product;
  for (const auto& [left, left_coefficient] : a.terms) {
    for (const auto& [right, right_coefficient] : b.terms) {
      Polynomial::Powers sum = left;
      for (int i = 0; i < kMaxStates; ++i) {
        sum.x[i] += right.x[i];
        sum.h[i] += right.h[i];
      }
      product.terms[sum] += left_coefficient * right_coefficient;
    }
  }
  return product;
}

Polynomial sqrt(const Polynomial& constant) {
  return constant.terms.empty() ? 0 : std::sqrt(constant.terms.at({}));
}

ClosedForm derive(std::span<const Polynomial> drift, std::span<const Polynomial> diffusion,
                  int degree) {
  const reference::Monomials powers(static_cast<int>(drift.size()),
                                    std::min(degree, 2 * kExpansionOrder));
  ClosedForm form{{{}}, {}};
  std::map<Exponents, int> positions{{{}, 0}};
  for (int r = 0; r < powers.size(); ++r) {
    double factorial = 1;
    for (const int power : powers.exponents(r)) factorial *= std::tgamma(power + 1);
    Polynomial f;  // A^j h^r / (j! r!)
    f.terms[{.h = powers.exponents(r)}] = 1 / factorial;

    std::map<int, std::array<double, kExpansionOrder + 1>> terms;
    for (int j = 0; j <= kExpansionOrder; ++j) {
      if (j > 0) f = 1.0 / j * generator(drift, diffusion, f);
      std::erase_if(f.terms, [&](const auto& term) {  // Each A lowers the degree in h by 2 at most.
        const Exponents& h = term.first.h;
        return term.second == 0 || std::reduce(h.begin(), h.end()) > 2 * (kExpansionOrder - j);
      });
      for (const auto& [term, coefficient] : f.terms) {
        if (term.h == Exponents{})
          terms[enlist(term.x, positions, form.monomials)][j] = coefficient;
      }
    }
    form.increments.push_back({powers.exponents(r), powers.degree(r), {}});
    for (const auto& [monomial, by_power] : terms) {
      form.increments.back().terms.push_back({monomial, by_power});
    }
  }
  return form;
}

}  // namespace momenta::baseline
