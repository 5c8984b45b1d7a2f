#include <cmath>
#include <functional>

#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using MomentOf = std::function<double(const std::vector<int>&)>;

double normal_moment(double mean, double variance, int n) {
  return n == 0 ? 1
                : mean * normal_moment(mean, variance, n - 1) +
                      (n > 1 ? (n - 1) * variance * normal_moment(mean, variance, n - 2) : 0);
}

MomentOf product_of(const std::function<double(int axis, int n)>& marginal) {
  return [=](const std::vector<int>& n) {
    double product = 1;
    for (std::size_t i = 0; i < n.size(); ++i) product *= marginal(int(i), n[i]);
    return product;
  };
}

const MomentOf kGaussianLaw = product_of([](int, int n) { return normal_moment(0, 1, n); });
const MomentOf kUniformLaw = product_of([](int, int n) { return n % 2 == 0 ? 1.0 / (n + 1) : 0; });
const MomentOf kGammaLaw =
    product_of([](int axis, int n) { return std::tgamma(3 + axis + n) / std::tgamma(3 + axis); });
const MomentOf kMixtureLaw = [](const std::vector<int>& n) {
  return 0.3 *
             product_of([](int axis, int k) { return normal_moment(-1 + 0.2 * axis, 0.5, k); })(n) +
         0.7 * product_of([](int axis, int k) { return normal_moment(1, 0.3 + 0.1 * axis, k); })(n);
};
/// Uniform on the triangle or simplex x >= 0, Σ x <= 1: a Dirichlet integral.
const MomentOf kSimplexLaw = [](const std::vector<int>& n) {
  const int total = std::accumulate(n.begin(), n.end(), int(n.size()));
  return product_of([](int, int k) { return std::tgamma(k + 1); })(n) * std::tgamma(n.size() + 1) /
         std::tgamma(total + 1);
};

Moments<double> raw_moments(int states, int order, const MomentOf& law) {
  Moments<double> moments;
  for (const auto& n : monomials(states, 2 * order - 1)) moments.values.push_back(law(n));
  return moments;
}

Rule rule_of(int states, int order, const Moments<double>& moments,
             const QuadratureOptions& options = {}) {
  return moment_quadrature(states, order, {&moments, 1}, options)[0];
}

void expect_exact(const Rule& rule, int states, int order, const MomentOf& law) {
  ASSERT_EQ(rule.status, Status::kOk);
  for (const auto& n : monomials(states, 2 * order - 1)) {
    double sum = 0;
    double size = 0;
    for (std::size_t q = 0; q < rule.weights.size(); ++q) {
      double term = rule.weights[q];
      for (int i = 0; i < states; ++i) {
        for (int k = 0; k < n[i]; ++k) term *= rule.nodes[q * states + i];
      }
      sum += term;
      size += std::abs(term);
    }
    ASSERT_NEAR(sum, law(n), 1e-9 * size + 1e-13)
        << states << " states, " << ::testing::PrintToString(n);
  }
}

TEST(Quadrature, MonomialsAreInThePapersOrder) {
  const std::vector<std::vector<int>> expected{{0, 0}, {0, 1}, {1, 0}, {0, 2}, {1, 1}, {2, 0}};
  EXPECT_EQ(monomials(2, 2), expected);
}

TEST(Quadrature, IntegratesEveryMonomial) {
  for (const auto& [states, order] : {std::pair{1, 2}, {1, 8}, {2, 2}, {2, 5}, {3, 3}, {4, 2}}) {
    for (const MomentOf& law : {kGaussianLaw, kMixtureLaw, kUniformLaw, kGammaLaw, kSimplexLaw}) {
      for (const Frame frame : {Frame::kAxes, Frame::kWhitened}) {
        expect_exact(rule_of(states, order, raw_moments(states, order, law), {frame}), states,
                     order, law);
      }
    }
  }
}

TEST(Quadrature, IntegratesOnFiftyThousandNodes) {
  expect_exact(rule_of(4, 3, raw_moments(4, 3, kMixtureLaw)), 4, 3, kMixtureLaw);
}

TEST(Quadrature, GivesGaussHermiteAndGaussLegendre) {
  const auto expect_five_point = [](const MomentOf& law, double inner, double outer,
                                    double middle_weight) {
    const Rule rule = rule_of(1, 5, raw_moments(1, 5, law));
    const std::vector<double> nodes{-outer, -inner, 0, inner, outer};
    for (int j = 0; j < 5; ++j) EXPECT_NEAR(rule.nodes[j], nodes[j], 1e-13);
    EXPECT_NEAR(rule.weights[2], middle_weight, 1e-13);
  };
  expect_five_point(kGaussianLaw, std::sqrt(5 - std::sqrt(10)), std::sqrt(5 + std::sqrt(10)),
                    8.0 / 15);
  const double spread = 2 * std::sqrt(10.0 / 7);
  expect_five_point(kUniformLaw, std::sqrt(5 - spread) / 3, std::sqrt(5 + spread) / 3, 64.0 / 225);
}

TEST(Quadrature, TakesCentralAndScaledMomentsFarFromTheOrigin) {
  const Rule standard = rule_of(2, 4, raw_moments(2, 4, kMixtureLaw));
  const Rule moved = rule_of(2, 4, {raw_moments(2, 4, kMixtureLaw).values, {1e6, -3}, {1e-2, 1e9}});
  for (std::size_t q = 0; q < standard.weights.size(); ++q) {
    EXPECT_NEAR(moved.weights[q], standard.weights[q], 1e-6);
    EXPECT_NEAR((moved.nodes[2 * q] - 1e6) / 1e-2, standard.nodes[2 * q], 1e-6);
    EXPECT_NEAR((moved.nodes[2 * q + 1] + 3) / 1e9, standard.nodes[2 * q + 1], 1e-6);
  }
}

TEST(Quadrature, ABadSetFailsAloneOrHasItsOrderLowered) {
  for (const int states : {1, 2}) {
    // A fourth moment below the squared variance is that of no law.
    const MomentOf impossible =
        product_of([](int, int n) { return n == 4 ? 0.5 : normal_moment(0, 1, n); });
    const std::vector batch{raw_moments(states, 4, kGammaLaw), raw_moments(states, 4, impossible),
                            raw_moments(states, 4, kUniformLaw)};
    const std::vector<Rule> strict = moment_quadrature(states, 4, batch);
    expect_exact(strict[0], states, 4, kGammaLaw);
    EXPECT_EQ(strict[1].status, Status::kNotPositiveDefinite);
    expect_exact(strict[2], states, 4, kUniformLaw);
    const Rule lowered = moment_quadrature(states, 4, batch, {.repair = Repair::kLowerOrder})[1];
    EXPECT_EQ(lowered.order, 2);
    expect_exact(lowered, states, 2, impossible);
  }
}

TEST(Quadrature, RefusesBadShapes) {
  EXPECT_REFUSED(rule_of(5, 2, {}), "states is 5: it must be from 1 to 4");
  EXPECT_REFUSED(rule_of(2, 11, {}), "order is 11: with 2 states it must be from 2 to 10");
  EXPECT_REFUSED(rule_of(1, 2, {{1, 0, 1}}), "moment set 0 has 3 values: this order needs 4");
  EXPECT_REFUSED(rule_of(1, 2, {{1, 0, 1, 0}, {0, 0}}), "the centre of moment set 0 has 2 values");
}

TEST(Quadrature, RawMomentsThatHaveLostTheirDigitsAreNoticed) {
  const auto rule_of = [](double mean, Repair repair) {
    Moments<double> raw{{1, mean}};
    for (int k = 2; k < 10; ++k)
      raw.values.push_back(mean * raw.values[k - 1] + (k - 1) * raw.values[k - 2]);
    return moment_quadrature(1, 5, {&raw, 1}, {.repair = repair})[0];
  };
  EXPECT_NEAR(std::ranges::max(rule_of(3, Repair::kNone).nodes), 3 + std::sqrt(5 + std::sqrt(10)),
              1e-9);
  EXPECT_EQ(rule_of(100, Repair::kNone).status, Status::kLostDigits);
  const Rule lowered = rule_of(100, Repair::kLowerOrder);
  EXPECT_EQ(lowered.order, 3);
  EXPECT_NEAR(std::ranges::max(lowered.nodes), 100 + std::sqrt(3), 1e-3);
}

}  // namespace
}  // namespace momenta::testing
