#include <algorithm>
#include <numbers>

#include "tests/library/support.hpp"
#include "tests/library/test_models.hpp"

namespace momenta::testing {
namespace {

TEST(Laws, LogGammaAgreesWithTheStandardLibrary) {
  for (const double x : {1e-9, 0.3, 1.0, 2.0, 7.99, 8.0, 31.5, 1e9})
    EXPECT_NEAR(log_gamma(x), std::lgamma(x), 3e-14 * (1 + std::abs(std::lgamma(x))));
}

TEST(Laws, DensitiesByHand) {
  EXPECT_NEAR(std::exp(Normal(1, 4).log_density(3.0)),
              std::exp(-0.5) / std::sqrt(8 * std::numbers::pi), 1e-15);
  EXPECT_NEAR(std::exp(LogNormal(0, 1).log_density(std::numbers::e)),
              std::exp(-1.5) / std::sqrt(2 * std::numbers::pi), 1e-15);
  EXPECT_NEAR(std::exp(StudentT(1, 1, 2).log_density(3.0)), 1 / (4 * std::numbers::pi), 1e-14);
  EXPECT_NEAR(std::exp(Poisson(2).log_density(3.0)), std::exp(-2) * 8 / 6, 1e-14);
  EXPECT_NEAR(std::exp(Bernoulli(0.3).log_density(0.0)), 0.7, 1e-15);
  EXPECT_NEAR(std::exp(Binomial(4, 0.25).log_density(1.0)), 27.0 / 64, 1e-13);
  EXPECT_NEAR(std::exp(NegativeBinomial(2, 2).log_density(3.0)), 4.0 / 32, 1e-14);
  const MultivariateNormal<double, 2> pair({0, 0}, {2, 1, 1, 2});
  EXPECT_NEAR(pair.log_density<double>({1, 1}, {1, 1}),
              -1.0 / 3 - std::log(2 * std::numbers::pi * std::sqrt(3)), 1e-14);
  EXPECT_NEAR(pair.log_density<double>({kMissing, 1}, {0, 1}), Normal(0, 2).log_density(1.0),
              1e-14);
}

TEST(Laws, DensitiesAtTheirExtremes) {
  EXPECT_NEAR(Poisson(0).log_density(0.0), 0, 1e-14);
  EXPECT_EQ(Poisson(0).log_density(1.0), -kInfinity);
  EXPECT_TRUE(std::isnan(Poisson(-1).log_density(0.0)));
  EXPECT_NEAR(Poisson(1e6).log_density(1e6), -0.5 * std::log(2e6 * std::numbers::pi), 1e-7);
  EXPECT_EQ(Bernoulli(1).log_density(1.0), 0);
  EXPECT_EQ(Bernoulli(Logit(-900.0)).log_density(1.0), -900);
  EXPECT_EQ(Binomial(3, 0.5).log_density(4.0), -kInfinity);
  EXPECT_EQ(LogNormal(0, 1).log_density(-1.0), -kInfinity);
  EXPECT_EQ(softplus(900.0), 900);
  EXPECT_EQ(logistic(-900.0), 0);
}

/// On doubles, and as the filter compiles it.
template <class Law>
void expect_log_density(const Law& law, double y, double expected) {
  const Model model = make_model(Diffusion{Normal(0.0, 1.0), kNoChange, kNoChange,
                                           [=](const auto&, const auto&) { return law; }});
  const double tolerance = 1e-9 + 1e-14 * std::abs(expected);
  EXPECT_NEAR(law.log_density(y), expected, tolerance) << typeid(Law).name();
  EXPECT_NEAR(filter(model, reference::one_run({1}, {y})).runs[0].log_likelihood, expected,
              tolerance)
      << typeid(Law).name();
}

// The values are the textbook formulas in mpmath, with at least 80 digits.
TEST(Laws, DensitiesKeepTheirDigitsAtTheirLimits) {
  expect_log_density(Poisson(1e12), 1000002000000.0, -16.73444875783603);
  expect_log_density(Poisson(1e-300), 2.0, -1382.2442029769874);
  expect_log_density(Poisson(3.0), 1e12, -25532408827278.173);
  expect_log_density(Binomial(1e12, 0.25), 250000500000.0, -14.564127911419744);
  expect_log_density(Binomial(1e12, 1e-12), 3.0, -2.791759469228555);
  expect_log_density(Binomial(1e12, 1 - 0x1p-40), 999999999998.0, -1.7923740952709965);
  expect_log_density(Binomial(10.0, 1e-300), 1.0, -688.47294280521966);
  expect_log_density(NegativeBinomial(7.0, 1e8), 12.0, -3.6362926419981338);
  expect_log_density(NegativeBinomial(7.0, 1e16), 12.0, -3.6362927069981258);
  expect_log_density(NegativeBinomial(7.0, 1e100), 0.0, -7.0);
  expect_log_density(NegativeBinomial(7.0, 1e-12), 3.0, -28.729633404625163);
  expect_log_density(NegativeBinomial(1e12, 5.0), 2e12, -29.989296661861211);
  expect_log_density(NegativeBinomial(1e12, 1e12), 1000003000000.0, -17.331021556452138);
  expect_log_density(StudentT(1e8, 1.0, 2.0), 6.0, -4.7370856498583711);
  expect_log_density(StudentT(1e18, 1.0, 2.0), 6.0, -4.737085713764618);
  expect_log_density(StudentT(1e-6, 1.0, 2.0), 6.0, -16.118104248151174);
  expect_log_density(StudentT(3.0, 0.0, 1.0), 1e100, -919.83770146990556);
}

TEST(Laws, DistributionFunctionsReachTheirLimits) {
  EXPECT_NEAR(StudentT(1e18, 0, 1).cdf(-1.5), Normal(0, 1).cdf(-1.5), 1e-12);
  EXPECT_NEAR(NegativeBinomial(3, 1e16).cdf(1), 4 * std::exp(-3), 1e-12);
  EXPECT_NEAR(Binomial(1e12, 3e-12).cdf(1), 4 * std::exp(-3), 1e-11);
  EXPECT_NEAR(Binomial(1e12 + 1, 0.5).cdf(5e11), 0.5, 1e-9);
  EXPECT_NEAR(Poisson(1e12).cdf(1e12 + 1e6), Normal(0, 1).cdf(1 + 5e-7), 1e-9);
}

TEST(Laws, DistributionFunctions) {
  const auto expect_sums = [](const auto& law) {
    double sum = 0;
    for (int k = 0; k < 30; ++k)
      EXPECT_NEAR(law.cdf(k), sum += std::exp(law.log_density(1.0 * k)), 1e-12);
  };
  expect_sums(Poisson(7.5));
  expect_sums(Poisson(12));
  expect_sums(Binomial(20, 0.3));
  expect_sums(NegativeBinomial(4, 0.7));
  expect_sums(Bernoulli(0.2));
  EXPECT_NEAR(StudentT(1, 0, 1).cdf(-2), 0.5 - std::atan(2) / std::numbers::pi, 1e-13);
  EXPECT_NEAR(StudentT(2, 0, 1).cdf(0.5), 0.5 + 0.25 / 1.5, 1e-13);
}

/// By Kolmogorov's distance, whose 99.9% point for 20,000 draws is 0.014.
template <class Law>
void expect_samples_follow(const Law& law) {
  std::vector<double> y =
      simulated(make_model(Diffusion{Normal(0.0, 1.0), kNoChange, kNoChange,
                                     [=](const auto&, const auto&) { return law; }}),
                8, 2500)
          .observations;
  std::sort(y.begin(), y.end());
  for (std::size_t k = 0; k < y.size(); k += 100) {
    const auto at_most =
        static_cast<double>(std::upper_bound(y.begin(), y.end(), y[k]) - y.begin());
    ASSERT_NEAR(law.cdf(y[k]), at_most / 20000, 0.014) << typeid(Law).name() << " at " << y[k];
  }
}

TEST(Laws, SamplersFollowTheirLaws) {
  expect_samples_follow(Normal(1, 4));
  expect_samples_follow(LogNormal(1, 0.5));
  expect_samples_follow(StudentT(2.5, 1, 2));
  expect_samples_follow(Bernoulli(0.2));
  for (const double rate : {0.0, 0.3, 12.0, 5000.0}) expect_samples_follow(Poisson(rate));
  for (const double p : {0.0, 0.3, 0.99, 1.0}) expect_samples_follow(Binomial(40, p));
  for (const double size : {0.4, 1.0, 30.0}) expect_samples_follow(NegativeBinomial(6, size));
}

}  // namespace
}  // namespace momenta::testing
