// Generating functions: truncated power series in θ, whose coefficients are formulas or numbers.
//
// The coefficient of θ^n in E exp(θ·X) is E[X^n] / n!. Its logarithm holds the cumulants, a sum of
// independent variables is a product of series, and a linear map of X is one of θ. Multiplying by
// exp(-|θ|²/2) turns moments into Hermite moments.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "src/formula/graph.hpp"

namespace momenta::detail {

using ExpressionMatrix = std::vector<std::vector<Expression>>;

class Series {
 public:
  Series() = default;
  explicit Series(const Expression& constant) { add({}, constant); }

  /// θ·v
  static Series linear(std::span<const Expression> v);

  /// Σ values[k] θ^n / n!, over the exponents n in order, from the first of degree `lowest`.
  /// They are those of variables that lie along the given axes.
  static Series from_derivatives(std::span<const int> axes, int lowest,
                                 std::span<const Expression> values);

  Expression operator[](const Exponents& n) const;
  const std::map<Exponents, Expression>& terms() const { return terms_; }
  void add(const Exponents& n, const Expression& term);

  Series& operator+=(const Series& other);
  friend Series operator*(const Expression& factor, const Series& series) {
    return series.map([&](const Expression& term) { return factor * term; });
  }

  template <class Function>
  Series map(Function function) const {
    Series result;
    for (const auto& [n, term] : terms_) result.add(n, function(term));
    return result;
  }

  Series truncated(int degree) const;
  Series times(const Series& other, int degree) const;

  /// factor * exp(this), for a series with no constant term.
  Series exponential(int states, int degree, const Expression& factor = 1) const;

  /// The series of `matrix` X, if this is the series of X: θ becomes matrixᵀ θ.
  Series transformed(const ExpressionMatrix& matrix) const;

 private:
  std::map<Exponents, Expression> terms_;  ///< Those that are not zero.
};

}  // namespace momenta::detail
