#include "src/methods/kalman/normal_law.hpp"

#include <cmath>
#include <map>

#include "kernels/kalman/factored_law.hpp"
#include "kernels/law/lattice.hpp"
#include "src/formula/exponents.hpp"
#include "src/program/hermite_tables.hpp"

namespace momenta::detail {
namespace {

class NormalLaw final : public StoredLaw {
 public:
  NormalLaw(int d, int own_order, std::span<const double> stored)
      : stored_(stored.begin(), stored.end()) {
    states = d;
    order = own_order;
    covariance.resize(d * d);
    for (int i = 0; i < d; ++i) {
      mean.push_back(stored_[factored_size(i)]);
      for (int j = 0; j <= i; ++j) {
        double& sum = covariance[i * d + j];
        for (int k = 0; k <= j; ++k) sum += lower(i, k) * variance(k) * lower(j, k);
        covariance[j * d + i] = sum;
      }
    }
  }

  // Stein's identity: E[u_i uⁿ] = E[u_i] E[uⁿ] + Σ_j n_j Cov(u_i, u_j) E[uⁿ / u_j].
  std::vector<double> moments(const std::vector<double>& centre,
                              const std::vector<double>& scale) const override {
    const auto unit = [&](int i) { return scale.empty() ? 1 : scale[i]; };
    std::map<Exponents, double> known{{{}, 1}};
    std::vector<double> values{1};
    for (const Exponents& whole : graded_exponents(states, 2 * order - 1)) {
      if (whole.degree() == 0) continue;
      const int i = whole.shortest_axis();
      const Exponents n = whole - Exponents::unit(i);
      double sum = (centre.empty() ? mean[i] / unit(i) : 0) * known.at(n);
      n.each([&](int j, int power) {
        sum += power * (covariance[i * states + j] / unit(i) / unit(j)) *
               known.at(n - Exponents::unit(j));
      });
      values.push_back(known[whole] = sum);
    }
    return values;
  }

  /// Gauss-Hermite's on every axis; or, where that would be too large, the rule of degree 3 that
  /// has a pair of nodes on each.
  Rule rule() const override {
    Rule all{Status::kOk, order, {}, {}};
    std::vector<double> z(states);
    for (int q = 0; q < 2 * states && states > kMaxStates; ++q) {
      z.assign(states, 0);
      z[q / 2] = (q % 2 == 0 ? 1 : -1) * std::sqrt(states);
      add(all, 0.5 / states, z);
    }
    if (states > kMaxStates) return all;
    const GaussHermite line(order);
    for (Walk at = Walk::points(Lattice::cube(states, order), {0, 1}); at.left() > 0; at.next()) {
      double weight = 1;
      for (int i = 0; i < states; ++i) {
        z[i] = line.nodes[at[i]];
        weight *= line.weight(at[i]);
      }
      add(all, weight, z);
    }
    return all;
  }

  std::vector<double> numbers() const override {
    std::vector<double> all{static_cast<double>(LawKind::kNormal)};
    all.insert(all.end(), stored_.begin(), stored_.end());
    return all;
  }

  std::vector<Bell> along(const std::vector<double>& direction) const override {
    Bell bell{1, 0, 0};
    for (int j = 0; j < states; ++j) {
      double f = 0;
      double terms = 0;
      for (int i = j; i < states; ++i) {
        f += direction[i] * lower(i, j);
        terms += std::abs(direction[i] * lower(i, j));
      }
      bell.mean += direction[j] * mean[j];
      bell.width += variance(j) * square(unless_cancelled(f, terms, kCancelled));
    }
    bell.width = std::sqrt(bell.width);
    return {bell};
  }

  /// Beyond the dimensions of the even sequence, they are plain draws.
  Rule scatter() const override {
    constexpr int kPoints = 16384;
    const int even = std::min(states, kMaxPieceStates);
    const int count = states == 1 ? kPoints / 4 : kPoints;
    const std::vector<double>& points = normal_points(even, count);
    RandomStream random(0, Purpose::kLaw);
    Rule all;
    std::vector<double> z(states);
    for (int q = 0; q < count; ++q) {
      for (int i = 0; i < states; ++i) z[i] = i < even ? points[q * even + i] : random.normal();
      add(all, 1, z);
    }
    return all;
  }

 private:
  std::vector<double> draw(std::size_t count, RandomStream& random) const override {
    Rule all;
    std::vector<double> z(states);
    for (std::size_t k = 0; k < count; ++k) {
      for (double& own : z) own = random.normal();
      add(all, 1, z);
    }
    return all.nodes;
  }

  double lower(int i, int j) const { return i == j ? 1 : stored_[factored_size(i) + 1 + j]; }
  double variance(int i) const { return stored_[factored_size(i + 1) - 1]; }

  /// The node m + L √D z.
  void add(Rule& all, double weight, const std::vector<double>& z) const {
    all.weights.push_back(weight);
    const std::size_t first = all.nodes.size();
    all.nodes.insert(all.nodes.end(), mean.begin(), mean.end());
    for (int j = 0; j < states; ++j) {
      const double step = std::sqrt(variance(j)) * z[j];
      for (int i = j; i < states && step != 0; ++i) all.nodes[first + i] += lower(i, j) * step;
    }
  }

  std::vector<double> stored_;
};

}  // namespace

Distribution stored_normal(int states, int order, std::span<const double> stored) {
  if (std::isnan(stored[0])) return {};
  return Distribution(std::make_shared<NormalLaw>(states, order, stored));
}

}  // namespace momenta::detail
