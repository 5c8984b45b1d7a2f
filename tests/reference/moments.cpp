#include "tests/reference/moments.hpp"

#include <algorithm>
#include <cstddef>

namespace momenta::reference {
namespace {

State operator-(State a, const State& b) {
  for (int i = 0; i < kMaxStates; ++i) a[i] -= b[i];
  return a;
}

void add(State& sum, double weight, const State& x) {
  for (int i = 0; i < kMaxStates; ++i) sum[i] += weight * x[i];
}

/// (r + m)! / (r! m!)
double binomial(const Exponents& r, const Exponents& m) {
  double ways = 1;
  for (int i = 0; i < kMaxStates; ++i) {
    for (int k = 1; k <= r[i]; ++k) ways = ways * (m[i] + k) / k;
  }
  return ways;
}

}  // namespace

CentralMoments moments_of(const Monomials& basis, const Rule& rule) {
  CentralMoments moments{.values = std::vector<double>(basis.size())};
  for (const Node& node : rule) add(moments.mean, node.weight, node.position);
  std::vector<double> powers(basis.size());
  for (const Node& node : rule) {
    basis.evaluate(node.position - moments.mean, node.weight, powers);
    for (int n = 0; n < basis.size(); ++n) moments.values[n] += powers[n];
  }
  return moments;
}

// By Stein's lemma, E[X_i X^m] = μ_i E[X^m] + Σ_k Σ_ik m_k E[X^m / X_k] for X ~ N(μ, Σ).
CentralMoments moments_of(const Monomials& basis, const GaussianMixture& mixture) {
  CentralMoments moments{.values = std::vector<double>(basis.size())};
  for (const Gaussian& component : mixture) add(moments.mean, component.weight, component.mean);
  std::vector<double> own(basis.size(), 1.0);
  for (const Gaussian& component : mixture) {
    const State offset = component.mean - moments.mean;
    for (int n = 1; n < basis.size(); ++n) {
      const int i = basis.divisor(n);
      const int m = basis.quotient(n, i);
      own[n] = offset[i] * own[m];
      for (int k = 0; k < basis.variables(); ++k) {
        const int power = basis.exponents(m)[k];
        if (power > 0) own[n] += component.covariance[i][k] * power * own[basis.quotient(m, k)];
      }
    }
    for (int n = 0; n < basis.size(); ++n) moments.values[n] += component.weight * own[n];
  }
  return moments;
}

MomentExpansion::MomentExpansion(int states, int order)
    : order_(order), increments_(states, 2 * order), coefficients_(states, 2 * order - 2) {}

// The expansions of the monomials h^r, where h = X' - x. The generator maps each to a series in h,
// and A^(j+1) h^r = A^j (A h^r) then follows from the values of A^j on the monomials.
std::vector<double> MomentExpansion::expand(const Coefficients& series, double dt) const {
  const Monomials& h = increments_;
  std::vector<double> sum(h.size());
  std::vector<double> term(h.size());  // (A^j h^r)(0) dt^j / j!, which is zero past degree 2j.
  std::vector<double> next(h.size());
  sum[0] = term[0] = 1;
  for (int j = 0; j < order_; ++j) {
    const auto term_of = [&](const Taylor& f, int q) {  // The same for f(h) h^q.
      const int kept = std::min<int>(std::ssize(f.coefficients()), h.count(2 * j - h.degree(q)));
      double value = 0;
      for (int p = 0; p < kept; ++p) value += f.coefficients()[p] * term[h.product(q, p)];
      return value;
    };
    std::fill(next.begin(), next.end(), 0.0);
    for (int q = 0; q < h.count(2 * j); ++q) {
      for (int i = 0; i < h.variables(); ++i) {
        const int r = h.product(q, h.unit(i));  // ∂_i h^r = r_i h^q
        next[r] += h.exponents(r)[i] * term_of(series.drift[i], q);
        for (int k = 0; k < h.variables(); ++k) {
          const int s = h.product(r, h.unit(k));  // ∂_i ∂_k h^s = s_k r_i h^q
          next[s] += 0.5 * h.exponents(s)[k] * h.exponents(r)[i] *
                     term_of(series.diffusion[i * h.variables() + k], q);
        }
      }
    }
    const double factor = dt / (j + 1);
    for (int r = 0; r < h.size(); ++r) {
      term[r] = factor * next[r];
      sum[r] += term[r];
    }
  }
  return sum;
}

// The expansion is linear in g, and (X' - μ)^n = Σ_(r + m = n) C(n, r) h^r (x - μ)^m.
CentralMoments MomentExpansion::predict(const Monomials& basis, const System& system,
                                        const Rule& rule, double dt, Instant at) const {
  CentralMoments moments{.values = std::vector<double>(basis.size())};
  std::vector<std::vector<double>> increments;
  Coefficients series;
  for (const Node& node : rule) {
    system.expand(node.position, at, coefficients_, series);
    const std::vector<double>& increment = increments.emplace_back(expand(series, dt));
    for (int i = 0; i < basis.variables(); ++i) {
      moments.mean[i] += node.weight * (node.position[i] + increment[basis.unit(i)]);
    }
  }

  std::vector<std::vector<double>> mixed;  // [r][m] is E[h^r (X - μ)^m].
  for (int r = 0; r < std::min(increments_.size(), basis.size()); ++r) {
    mixed.emplace_back(basis.count(basis.max_degree() - basis.degree(r)));
  }
  std::vector<double> powers(basis.size());
  for (std::size_t q = 0; q < rule.size(); ++q) {
    basis.evaluate(rule[q].position - moments.mean, rule[q].weight, powers);
    for (std::size_t r = 0; r < mixed.size(); ++r) {
      const double increment = increments[q][r];
      for (std::size_t m = 0; m < mixed[r].size(); ++m) mixed[r][m] += increment * powers[m];
    }
  }

  for (int r = 0; r < std::ssize(mixed); ++r) {
    for (int m = 0; m < std::ssize(mixed[r]); ++m) {
      moments.values[basis.product(r, m)] +=
          binomial(basis.exponents(r), basis.exponents(m)) * mixed[r][m];
    }
  }
  return moments;
}

}  // namespace momenta::reference
