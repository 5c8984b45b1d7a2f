#include "src/formula/series.hpp"

namespace momenta::detail {

Series Series::linear(std::span<const Expression> v) {
  Series result;
  for (std::size_t i = 0; i < v.size(); ++i) result.add(Exponents::unit(int(i)), v[i]);
  return result;
}

Series Series::from_derivatives(std::span<const int> axes, int lowest,
                                std::span<const Expression> values) {
  const int states = static_cast<int>(axes.size());
  const std::size_t skipped = count_exponents(states, lowest - 1);
  int degree = lowest;
  while (std::size_t(count_exponents(states, degree)) < skipped + values.size()) ++degree;
  const std::vector<Exponents> exponents = graded_exponents(states, degree);
  Series result;
  for (std::size_t k = 0; k < values.size(); ++k) {
    Exponents n;
    exponents[skipped + k].each(
        [&](int i, int exponent) { n = n + Exponents::unit(axes[i], exponent); });
    result.add(n, values[k] / n.factorial());
  }
  return result;
}

Expression Series::operator[](const Exponents& n) const {
  const auto entry = terms_.find(n);
  return entry == terms_.end() ? 0 : entry->second;
}

void Series::add(const Exponents& n, const Expression& term) {
  if (Graph::is_zero(terms_[n] += term)) terms_.erase(n);
}

Series& Series::operator+=(const Series& other) {
  for (const auto& [n, term] : other.terms_) add(n, term);
  return *this;
}

Series Series::truncated(int degree) const { return times(Series(1), degree); }

Series Series::times(const Series& other, int degree) const {
  std::map<Exponents, std::vector<Expression>> products;
  for (const auto& [m, left] : terms_) {
    for (const auto& [n, right] : other.terms_) {
      if (m.degree() + n.degree() > degree) break;
      products[m + n].push_back(left * right);
    }
  }
  Series result;
  for (const auto& [n, terms] : products) result.add(n, total(terms));
  return result;
}

// From ∂M = M ∂K along one axis: n_i M_n = Σ r_i K_r M_(n-r). This one recursion gives the moments
// of a Gaussian, in place of Isserlis' and Kan's formulas, and those of any other set of cumulants.
Series Series::exponential(int states, int degree, const Expression& factor) const {
  Series result(factor);
  for (const Exponents& n : graded_exponents(states, degree)) {
    if (n.degree() == 0) continue;
    const int axis = n.shortest_axis();
    Expression sum;
    for (const auto& [r, cumulant] : terms_) {
      if (n.covers(r) && r[axis] > 0) sum += stored(r[axis] * cumulant) * result[n - r];
    }
    result.add(n, stored(sum / n[axis]));
  }
  return result;
}

Series Series::transformed(const ExpressionMatrix& matrix) const {
  std::map<Exponents, Series> powers{{{}, Series(1)}};  // (matrixᵀ θ)^n
  const auto power = [&](const auto& self, const Exponents& n) -> const Series& {
    if (!powers.contains(n)) {
      const int axis = n.shortest_axis();
      std::vector<Expression> column;
      for (const auto& row : matrix) column.push_back(row[axis]);
      powers[n] = self(self, n - Exponents::unit(axis)).times(linear(column), n.degree());
    }
    return powers[n];
  };
  Series result;
  for (const auto& [n, term] : terms_) result += term * power(power, n);
  return result;
}

}  // namespace momenta::detail
