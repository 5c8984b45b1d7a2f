// The increment's moments in closed form. Where drift and dispersion are polynomials, so is the
// expansion κ_r(x) of E[(X' - x)^r | x], and it is derived once, before any run.
#pragma once

#include <array>
#include <map>
#include <span>
#include <vector>

#include "tests/reference/model_traits.hpp"
#include "tests/reference/monomials.hpp"

namespace momenta::baseline {

using reference::Exponents;

inline constexpr int kExpansionOrder = 3;

/// A polynomial in the state x and the increment h.
struct Polynomial {
  struct Powers {
    Exponents x{};
    Exponents h{};
    bool operator<(const Powers& other) const { return x != other.x ? x < other.x : h < other.h; }
  };
  std::map<Powers, double> terms;

  Polynomial(double constant = 0);  // NOLINT(*-explicit-*)

  /// x_i + h_i
  static Polynomial variable(int i);

  Polynomial& operator+=(const Polynomial& other);
};

Polynomial operator+(Polynomial a, const Polynomial& b);
Polynomial operator-(Polynomial a, const Polynomial& b);
Polynomial operator*(const Polynomial& a, const Polynomial& b);
Polynomial sqrt(const Polynomial& constant);

struct ClosedForm {
  /// x^p = x^parent x_axis, where the parent comes earlier. Monomial 0 is 1.
  struct Monomial {
    int parent;
    int axis;
  };
  /// Σ_j by_power[j] dt^j times a monomial.
  struct Term {
    int monomial;
    std::array<double, kExpansionOrder + 1> by_power;
  };
  /// κ_r / r!
  struct Increment {
    Exponents power;  ///< r
    int degree;
    std::vector<Term> terms;
  };

  std::vector<Monomial> monomials;
  std::vector<Increment> increments;  ///< In graded lexicographic order.
};

/// For |r| up to `degree`, from a and b bᵀ (row by row) at x + h.
ClosedForm derive(std::span<const Polynomial> drift, std::span<const Polynomial> diffusion,
                  int degree);

/// For a model with no inputs, whose coefficients do not depend on time.
template <class M>
ClosedForm derive(const M& model, const Parameters& parameters, int degree) {
  const std::vector<Polynomial> constants(parameters.begin(), parameters.end());
  const Context<Polynomial> context{constants, {}, {}};
  Vector<Polynomial, M::kStates> x;
  for (int i = 0; i < M::kStates; ++i) x[i] = Polynomial::variable(i);
  std::vector<Polynomial> diffusion;
  for (const auto& row : reference::diffusion_of(model.dispersion(x, context))) {
    diffusion.insert(diffusion.end(), row.begin(), row.end());
  }
  return derive(model.drift(x, context), diffusion, degree);
}

}  // namespace momenta::baseline
