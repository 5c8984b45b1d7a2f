// Derivatives at the points where a formula changes its branch, against differences of values.
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

struct SpecialPoint {
  std::string law;  ///< In terms of b, and of the state x, which is nearly 0.
  double b;
  double y;
};

Model model_with(const std::string& law) {
  return parse_model("param b = 1\nstate x ~ Normal(0, 1e-12)\nobserve y ~ " + law);
}

TEST(Gradient, OfEveryLawAndFunctionAtItsSpecialPoints) {
  std::vector<SpecialPoint> points{{"Binomial(20, Logit(b))", 0, 15},
                                   {"Binomial(20, Logit(b + x))", 0, 0},
                                   {"Binomial(20, Logit(-b))", 0, 20},
                                   {"Binomial(20, b)", 0.5, 10},
                                   {"Bernoulli(Logit(b))", 0, 0},
                                   {"Bernoulli(Logit(b + x))", 0, 1},
                                   {"Bernoulli(b)", 0.5, 1},
                                   {"Poisson(b)", 1, 0},
                                   {"Poisson(b)", 1, 1},
                                   {"Poisson(exp(b + x))", 0, 8},
                                   {"NegativeBinomial(b, 2)", 2, 2},
                                   {"NegativeBinomial(3, b)", 8, 0},
                                   {"NegativeBinomial(3, b)", 3, 5},
                                   {"NegativeBinomial(3, 1e12 * b)", 1, 5},
                                   {"StudentT(b, 0, 1)", 16, 0},
                                   {"StudentT(b, 0, 1)", 15, 2},
                                   {"StudentT(3, b, 1)", 0, 0},
                                   {"StudentT(3, 0, b)", 1, 1},
                                   {"Normal(b, 1)", 0, 0},
                                   {"Normal(x, b)", 1, 0},
                                   {"LogNormal(b, 1)", 0, 2},
                                   {"LogNormal(0, b)", 1, 1},
                                   {"Density(log_gamma(b))", 8, 0},
                                   {"Density(log_gamma(b))", 1, 0}};
  for (const char* formula : {"softplus(b)",
                              "softplus(-b)",
                              "logistic(b)",
                              "logistic(-b)",
                              "tanh(b)",
                              "atan(b)",
                              "atan2(b, 1)",
                              "atan2(1, b)",
                              "sin(b)",
                              "cos(b)",
                              "exp(b)",
                              "expm1(b)",
                              "log1p(b)",
                              "log(1 + b)",
                              "sqrt(1 + b)",
                              "erfc(b)",
                              "b^2",
                              "b^3",
                              "b^1",
                              "2^b",
                              "(1 + b)^(1 + b)",
                              "square(b)",
                              "b * abs(b)",
                              "max(b, 0) + min(0, b)",
                              "floor(b + 0.5) + b"}) {
    points.push_back({std::string("Normal(x + ") + formula + ", 1)", 0, 2});
  }
  for (const auto& [law, b, y] : points) {
    constexpr double kStep = 1e-4;
    const Model model = model_with(law);
    const Data data = reference::one_run({1}, {y});
    const Likelihoods sides = likelihood(model, data, {b - kStep, b + kStep});
    const double difference =
        (sides.runs[1].log_likelihood - sides.runs[0].log_likelihood) / (2 * kStep);
    for (const Method method : {Method::kAuto, Method::kMoments})
      EXPECT_NEAR(likelihood(model, data, {b}, {.method = method}, {"b"}).gradients[0], difference,
                  3e-4)
          << law;
    EXPECT_TRUE(check_gradient(model, data, {b})[0].agrees()) << law;
  }
}

TEST(Gradient, OfALogisticRegressionAtZero) {
  const Model model =
      parse_model("param b = 0\ninput u\nstate x = 0\nobserve y ~ Binomial(20, Logit(b * u))");
  const Data data{{0, 3}, {1, 2, 3}, {15, 16, 3}, {1, 1, -1}};
  EXPECT_NEAR(likelihood(model, data, {}, {}, {"b"}).gradients[0], 5 + 6 + 7, 1e-9);
}

TEST(Gradient, TheCheckFindsKinksAndJumps) {
  for (const char* formula :
       {"abs(b)", "max(b, 0) + min(b, 0)", "floor(b)", "where(b > 0, 1, 0)"}) {
    const Model model = model_with(std::string("Normal(") + formula + ", 1)");
    const auto checks = check_gradient(model, reference::one_run({1}, {2}), {0, 0.5});
    EXPECT_FALSE(checks[0].agrees()) << formula;
    EXPECT_TRUE(checks[1].agrees()) << formula;
  }
}

}  // namespace
}  // namespace momenta::testing
