#include "tests/reference/moment_filter.hpp"

#include <gtest/gtest.h>

#include "momenta/error.hpp"
#include "tests/reference/grid_filter.hpp"
#include "tests/reference/kalman_filter.hpp"
#include "tests/reference/sample_data.hpp"

namespace momenta::reference {
namespace {

TEST(ReferenceMonomials, FollowThePapersExample) {
  const Monomials basis(2, 3);
  const std::vector<Exponents> order{{0, 0}, {0, 1}, {1, 0}, {0, 2}, {1, 1},
                                     {2, 0}, {0, 3}, {1, 2}, {2, 1}, {3, 0}};
  ASSERT_EQ(basis.size(), 10);
  for (int n = 0; n < basis.size(); ++n) EXPECT_EQ(basis.exponents(n), order[n]);
  EXPECT_EQ(basis.product(basis.product(1, 2), basis.unit(0)), 8);
}

TEST(ReferenceTaylor, ObeysTheIdentitiesOfItsFunctions) {
  const Monomials basis(2, 5);
  const Taylor u = Taylor::variable(basis, 0, 0.7) * Taylor::variable(basis, 1, 0.9);
  for (const Taylor& zero :
       {log(exp(u)) - u, log1p(expm1(u)) - u, square(sqrt(u)) - u, atan(sin(u) / cos(u)) - u,
        tanh(u) - (2 * logistic(2 * u) - 1), pow(u, u) - exp(u * log(u)), erfc(u) + erfc(-u) - 2}) {
    for (const double coefficient : zero.coefficients()) EXPECT_NEAR(coefficient, 0, 1e-12);
  }
  const Monomials line(1, 3);
  const Taylor h = Taylor::variable(line, 0, 0);
  EXPECT_DOUBLE_EQ(sin(h).coefficients()[3], -1.0 / 6);
  EXPECT_DOUBLE_EQ(erfc(h).coefficients()[3], 2 * std::numbers::inv_sqrtpi / 3);
}

TEST(ReferenceQuadrature, GivesGaussLegendreForAUniformLaw) {
  const Rule rule = *moment_quadrature(Monomials(1, 5), std::array{1., 0., 1. / 3, 0., 1. / 5, 0.});
  ASSERT_EQ(rule.size(), 3);
  EXPECT_NEAR(rule[2].position[0], std::sqrt(0.6), 1e-14);
  EXPECT_NEAR(rule[2].weight, 5.0 / 18, 1e-14);
  EXPECT_NEAR(rule[1].weight, 8.0 / 18, 1e-14);
}

// On the unit simplex, E[X^n] = d! n! / (d + |n|)!.
TEST(ReferenceQuadrature, IsExactToItsDegreeOnASimplex) {
  for (int states = 1; states <= kMaxStates; ++states) {
    const Monomials basis(states, states < 4 ? 5 : 3);
    std::vector<double> moments(basis.size());
    for (int n = 0; n < basis.size(); ++n) {
      moments[n] = std::tgamma(states + 1) / std::tgamma(states + basis.degree(n) + 1);
      for (const int power : basis.exponents(n)) moments[n] *= std::tgamma(power + 1);
    }
    const Rule rule = *moment_quadrature(basis, moments);
    std::vector<double> powers(basis.size());
    for (const Node& node : rule) {
      basis.evaluate(node.position, node.weight, powers);
      for (int n = 0; n < basis.size(); ++n) moments[n] -= powers[n];
    }
    for (const double error : moments) EXPECT_NEAR(error, 0, 1e-13) << states;
  }
}

TEST(ReferenceQuadrature, ClipsOnlyPivotsThatAreNotPositive) {
  const Monomials basis(1, 5);
  const std::array impossible{1., 0., 1., 0., 0.9, 0.};  // A kurtosis below 1.
  EXPECT_FALSE(moment_quadrature(basis, impossible));
  const Rule repaired = *moment_quadrature(basis, impossible, 1e-12);
  EXPECT_NEAR(moments_of(basis, repaired).values[2], 1, 1e-12);
  const std::array normal{1., 0., 1., 0., 3., 0.};
  EXPECT_NEAR(moment_quadrature(basis, normal, 0.9)->back().position[0], std::sqrt(3), 1e-14);
}

// Without interaction each species is a geometric Brownian motion, and x^n is an eigenfunction of
// the generator: its expansion is x^n times the exponential's series.
TEST(ReferenceExpansion, CutsTheExponentialOfAnEigenfunction) {
  const double dt = 0.1;
  const State x{1.3, 0.8};
  const System system(models::PreyPredator{}, {2, 0, 0, 3, 0.5});
  const Monomials basis(2, 9);
  for (int order = 1; order <= 4; ++order) {
    const CentralMoments central =
        MomentExpansion(2, order).predict(basis, system, {{1, x}}, dt, {});
    std::vector<double> raw(basis.size());
    basis.evaluate(x, 1, raw);
    for (int n = 0; n < basis.size(); ++n) {
      const auto [a, b, c, d] = basis.exponents(n);
      const double rate = 2 * a - 3 * b + 0.125 * (a * (a - 1) + b * (b - 1));
      double series = 1;
      for (int j = order; j > 0; --j) series = 1 + series * rate * dt / j;
      raw[n] *= series;
    }
    const Taylor shifted_x = Taylor::variable(basis, 0, -central.mean[0]);
    const Taylor shifted_y = Taylor::variable(basis, 1, -central.mean[1]);
    for (int n = 0; n < basis.size(); ++n) {
      const Taylor g =
          pow(shifted_x, basis.exponents(n)[0]) * pow(shifted_y, basis.exponents(n)[1]);
      double expected = 0;
      for (int m = 0; m < std::ssize(g.coefficients()); ++m)
        expected += g.coefficients()[m] * raw[m];
      EXPECT_NEAR(central.values[n], expected, 1e-9) << order << ' ' << n;
    }
  }
}

TEST(ReferenceFilter, ConvergesToKalmanWithTheOrder) {
  const models::OrnsteinUhlenbeck model;
  const Data data = awkward_run();
  const Series series(data);
  const Estimates exact = kalman_filter(linear_model(model), series);
  for (const auto& [order, tolerance] : {std::pair{5, 0.1}, {10, 1e-4}, {15, 1e-6}}) {
    for (const bool scaled : {false, true}) {
      const Estimates found = moment_filter(model, {}, series, {.order = order, .scaled = scaled});
      EXPECT_LT(errors(found, exact).largest(), tolerance) << order;
      EXPECT_EQ(found.log_likelihoods[4], 0);
    }
  }
}

TEST(ReferenceFilter, MatchesKalmanInTwoStatesWithMissingComponents) {
  const models::ConstantVelocity model;
  const Parameters weak{0.2, 200, 200, 1};
  const Data data = patchy_run();
  const Estimates exact = kalman_filter(linear_model(model, weak), Series(data));
  EXPECT_LT(errors(moment_filter(model, weak, Series(data), {.max_step = 0.02}), exact).largest(),
            1e-6);
}

TEST(ReferenceFilter, MatchesTheGridOnADiffusion) {
  const System system(models::BenesBernoulli{}, {});
  const Data data = even_run(20, 0.01, {1, 0, 1});
  const Estimates exact = GridFilter(system, {-6, 6, 400}).filter(Series(data));
  EXPECT_LT(errors(moment_filter(system, Series(data), {.order = 15}), exact).largest(), 1e-5);
}

TEST(ReferenceFilter, MatchesTheGridInDiscreteTimeWithInputs) {
  const System system(models::CountRegression{}, {0.6, 0.2, 0.5, 0, 0, 0, 0, -1});
  const Data data = one_run({1, 4}, {2, 0}, {1, 0, 0, 0, 0, 0.3, -1, 0, 0, 0, 0, 0.2});
  const Estimates exact = GridFilter(system, {-3, 3, 400}).filter(Series(data));
  EXPECT_LT(errors(moment_filter(system, Series(data), {.order = 10}), exact).largest(), 1e-7);
}

TEST(ReferenceFilter, ReportsTheRowWithNoRule) {
  const Data data = one_run({0.01, 0.02, 5, 5.01}, {1, 0, 1, 0});
  const Estimates found = moment_filter(models::DoubleWell{}, {}, Series(data));
  EXPECT_EQ(found.failed_at, 2);
  EXPECT_TRUE(std::isfinite(found.mean(1)));
  EXPECT_TRUE(std::isnan(found.mean(2)));
  EXPECT_FALSE(moment_filter(models::DoubleWell{}, {}, Series(data), {.max_step = 0.01}).failed_at);
}

TEST(ReferenceFilter, RefusesWhatDoesNotFitTheModel) {
  const Data data = patchy_run();
  EXPECT_THROW(moment_filter(models::DoubleWell{}, {}, Series(data)), InvalidArgument);
  EXPECT_THROW(System(models::DoubleWell{}, {1}), InvalidArgument);
  EXPECT_THROW(Series(data, 0, 1), InvalidArgument);
}

}  // namespace
}  // namespace momenta::reference
