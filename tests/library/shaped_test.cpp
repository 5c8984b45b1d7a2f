// States whose laws are not normal, and exact observations that are not linear. The answers are
// closed forms, or plain sums.
#include <numbers>
#include <numeric>

#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using reference::one_run;

void expect_law(const FilterResult& found, std::size_t row, double mean, double variance) {
  EXPECT_TRUE(found.runs[0].ok() && !found.runs[0].inaccurate) << describe(found.runs[0].status);
  EXPECT_NEAR(found.means[row], mean, 0.01 * std::sqrt(variance) + 1e-12) << row;
  EXPECT_NEAR(std::sqrt(found.covariances[row]), std::sqrt(variance), 0.01 * std::sqrt(variance))
      << row;
}

TEST(Shaped, AGammaPriorIsConjugateToCounts) {
  for (const double shape : {0.4, 1.0, 3.0, 400.0}) {
    const Model model = parse_model(R"(param k = 1
        state x ~ Gamma(k, 2 / k)
        observe y ~ Poisson(x))");
    const FilterResult found = filter(model, one_run({1, 2}, {0, 3}), {shape});
    const double rate = shape / 2;
    expect_law(found, 0, shape / (rate + 1), shape / square(rate + 1));
    expect_law(found, 1, (shape + 3) / (rate + 2), (shape + 3) / square(rate + 2));
    EXPECT_NEAR(found.log_likelihoods[0], shape * std::log(rate / (rate + 1)), 0.01) << shape;
  }
}

TEST(Shaped, ALogNormalStateIsTheExponentialOfANormalOne) {
  const Model model = parse_model(R"(state x ~ LogNormal(1, 0.5)
      next x ~ LogNormal(0.8 * log(x), 0.2)
      observe y ~ Normal(log(x), 0.3))");
  const Model linear = parse_model(R"(state x ~ Normal(1, 0.5)
      next x ~ Normal(0.8 * x, 0.2)
      observe y ~ Normal(x, 0.3))");
  Data data = simulated(model, 1, 20);
  data.observations[7] = kMissing;
  const FilterResult found = smooth(model, data);
  const FilterResult exact = smooth(linear, data);
  EXPECT_NEAR(found.runs[0].log_likelihood, exact.runs[0].log_likelihood, 0.02);
  for (std::size_t k = 0; k < 20; ++k) {
    const double mean = std::exp(exact.means[k] + exact.covariances[k] / 2);
    expect_law(found, k, mean, square(mean) * std::expm1(exact.covariances[k]));
  }
}

// Two of Cauchy's laws add up to a third.
TEST(Shaped, StudentsStepsKeepTheirTails) {
  const Model cauchy = parse_model(R"(state x ~ StudentT(1, 0, 1)
      next x ~ StudentT(1, x, 0.5)
      observe y ~ StudentT(1, x, 0.25))");
  for (const double y : {0.3, 40.0}) {
    const FilterResult found = filter(cauchy, one_run({1}, {y}));
    EXPECT_NEAR(found.runs[0].log_likelihood,
                std::log(1.75 / std::numbers::pi / (square(1.75) + y * y)), 0.02)
        << y;
  }
  EXPECT_TRUE(filter(cauchy, one_run({1}, {kMissing})).runs[0].inaccurate);  // It has no variance.
  const Model model =
      parse_model("state x = 1\nnext x ~ StudentT(4, x / 2, 3)\nobserve y ~ Normal(x, 1)");
  const FilterResult ahead = filter(model, one_run({1, 2}, {kMissing, kMissing}));
  expect_law(ahead, 0, 0.5, 18);
  expect_law(ahead, 1, 0.25, 22.5);
}

// Of a Poisson number, those that are seen and those that are not are independent.
TEST(Shaped, CountsAreWhole) {
  const Model model = parse_model(R"(param size = 6
      state n ~ Poisson(size)
      next n ~ Binomial(n, 0.5)
      observe y ~ Binomial(n, 0.4))");
  for (const double size : {6.0, 2e5}) {
    const double y = std::floor(0.21 * size);
    const FilterResult found =
        filter(model, one_run({1}, {y}), {size}, {}, {.distributions = true});
    expect_law(found, 0, y + 0.3 * size, 0.3 * size);
    EXPECT_NEAR(found.runs[0].log_likelihood, Poisson(0.2 * size).log_density(y),
                size < 10 ? 1e-6 : 0.02);
    if (size < 10) {  // Poisson's law with the mean 1.8 has 0.46 up to 1, and 0.73 up to 2.
      EXPECT_EQ(found.distributions[0].marginal().quantile(0.6), y + 2);
    }
  }
}

TEST(Shaped, ABranchingProcessHasItsMoments) {
  const Model model = parse_model("state n = 2\nnext n ~ Poisson(1.5 * n)\nobserve y ~ Poisson(n)");
  const FilterResult found = filter(model, one_run({1, 6}, {kMissing, kMissing}));
  expect_law(found, 0, 3, 3);
  expect_law(found, 1, 2 * std::pow(1.5, 6), 2 * std::pow(1.5, 6) * (std::pow(1.5, 6) - 1) / 0.5);
}

// Poisson's law with the mean 3 has masses as 2 : 6 : 9 at 0, 1 and 2.
TEST(Shaped, ACountIsCutToItsRange) {
  for (const auto& [law, mean, squares] : {std::tuple{"[0, 2] ~ Poisson(3)", 24.0 / 17, 42.0 / 17},
                                           {"(0, 2] ~ Poisson(3)", 24.0 / 15, 42.0 / 15},
                                           {"[0, 1] ~ Bernoulli(0.2)", 0.2, 0.2}}) {
    const Model model =
        parse_model(std::string("state n in ") + law + "\nobserve y ~ Normal(n, 1)");
    expect_law(filter(model, one_run({1}, {kMissing})), 0, mean, squares - square(mean));
    const std::vector<double> drawn = simulate(model, {.runs = 10'000, .steps = 1}).states;
    EXPECT_NEAR(std::accumulate(drawn.begin(), drawn.end(), 0.0) / 1e4, mean, 0.025) << law;
  }
}

// Its states go down to 1e-12, and still matter there.
TEST(Shaped, RickersMapIsTheSameWithoutItsLogarithm) {
  const Model logs = parse_model(
      "state x = 2\nnext x ~ Normal(3.8 + x - exp(x), 0.09)\nobserve y ~ Poisson(10 * exp(x))");
  const Model model = parse_model(
      "state n = exp(2)\nnext n ~ LogNormal(3.8 + log(n) - n, 0.09)\nobserve y ~ Poisson(10 * n)");
  const Data data = simulated(logs, 1, 50);
  EXPECT_NEAR(filter(model, data).runs[0].log_likelihood,
              filter(logs, data, {}, {.tolerance = 1e-4}).runs[0].log_likelihood, 2e-3);
}

TEST(Shaped, ACountMayStartADiffusion) {
  const Model model = parse_model("state x ~ Poisson(3)\ndx = dW\nobserve y ~ Normal(x, 1)");
  expect_law(filter(model, one_run({0.5}, {kMissing})), 0, 3, 3.5);
}

TEST(Shaped, BernoullisLawMakesAHiddenMarkovModel) {
  const Model model = parse_model(R"(state s ~ Bernoulli(0.3)
      next s ~ Bernoulli(0.1 + 0.7 * s)
      observe y ~ Normal(2 * s, 1))");
  const Data data = simulated(model, 1, 30);
  const FilterResult found = filter(model, data);
  double chance = 0.3;
  for (std::size_t k = 0; k < 30; ++k) {
    chance = 0.1 + 0.7 * chance;
    const double on = chance * std::exp(Normal(2.0, 1.0).log_density(data.observations[k]));
    const double off = (1 - chance) * std::exp(Normal(0.0, 1.0).log_density(data.observations[k]));
    chance = on / (on + off);
    EXPECT_NEAR(found.means[k], chance, 1e-9) << k;
    EXPECT_NEAR(found.log_likelihoods[k], std::log(on + off), 1e-9) << k;
  }
}

TEST(Shaped, IsRefusedWhereNoMethodTakesIt) {
  const Data data = one_run({1}, {1});
  const auto run = [&](const std::string& laws, Method method = Method::kAuto) {
    return filter(parse_model(laws + "\nobserve y ~ Normal(x, 1)"), data, {}, {.method = method});
  };
  EXPECT_REFUSED(run("state x ~ Gamma(2, 1)\nstate z = 0"), "log-normal, gamma");
  EXPECT_REFUSED(run("state x = 0.5\nnext x ~ Poisson(x)"), "floor()");
  EXPECT_REFUSED(run("state x ~ Gamma(2, 1)", Method::kKalman), "not normal");
  EXPECT_REFUSED(run("state x ~ Gamma(2, 1)", Method::kMoments), "log-normal, gamma");
  EXPECT_EQ(run("state x = -1\nnext x ~ Gamma(2, x)").runs[0].status, Status::kDynamicsNotFinite);
}

// The likelihood is that of the logarithms, with the Jacobian.
TEST(Sighted, ThroughAnExponentialIsLinearInItsLogarithm) {
  for (const std::string state : {"state x", "state x in [-50, 50]"}) {
    const std::string rest = " ~ Normal(0, 1)\ndx = -0.5 * x * dt + dW\nobserve y = ";
    const Data logs = one_run({0.5, 1, 1.5, 2, 2.5}, {0.3, -0.4, kMissing, 1.1, 0.9});
    Data data = logs;
    for (double& y : data.observations) y = std::exp(y);
    const FilterResult exact = smooth(parse_model("state x" + rest + "x"), logs);
    const FilterResult found = smooth(parse_model(state + rest + "exp(x)"), data);
    EXPECT_NEAR(found.runs[0].log_likelihood, exact.runs[0].log_likelihood - 1.9, 0.02);
    for (std::size_t k = 0; k < 5; ++k)
      expect_law(found, k, exact.means[k], k == 2 ? exact.covariances[k] : 0);
  }
}

TEST(Sighted, ThroughASquareLeavesTwoPoints) {
  const Model model =
      parse_model("state x ~ Normal(0.5, 1)\nnext x ~ Normal(x, 1)\nobserve y = x^2");
  const auto density = [](double x, double mean, double variance) {
    return std::exp(Normal(mean, variance).log_density(x));
  };
  const auto expect_points = [&](const FilterResult& found, double up, double down) {
    const double chance = up / (up + down);
    expect_law(found, 0, 2 * chance - 1, 4 * chance * (1 - chance));
  };
  const Data data = one_run({1, 2}, {1, 0.25});
  const double up = density(1, 0.5, 2);
  const double down = density(-1, 0.5, 2);
  const FilterResult found = filter(model, data, {}, {}, {.distributions = true});
  expect_points(found, up, down);
  EXPECT_NEAR(found.log_likelihoods[0], std::log((up + down) / 2), 0.01);
  EXPECT_NEAR(found.distributions[0].marginal().quantile(0.1), -1, 1e-12);
  expect_points(smooth(model, data), up, down);  // The next row is as likely from either.
  EXPECT_EQ(filter(model, one_run({1}, {-1})).runs[0].status, Status::kImpossibleObservation);

  BatchFilter stream(model, 1);
  stream.predict(1);
  EXPECT_NEAR(stream.update({1})[0], std::log((up + down) / 2), 0.01);
}

// It has roots without end, of which those of seven turns have all the mass.
TEST(Sighted, ThroughASineHasManyRoots) {
  const Model model =
      parse_model("state x ~ Normal(0, 4)\nnext x ~ Normal(x, 1)\nobserve y = sin(x)");
  double density = 0;
  for (int k = -7; k <= 7; ++k)
    density +=
        std::exp(Normal(0.0, 5.0).log_density(k * std::numbers::pi + (k % 2 == 0 ? 0.5 : -0.5))) /
        std::cos(0.5);
  EXPECT_NEAR(filter(model, one_run({1}, {std::sin(0.5)})).runs[0].log_likelihood,
              std::log(density), 0.01);
}

TEST(Sighted, IsRefusedWhereItHasNoDensity) {
  EXPECT_REFUSED(filter(parse_model("state x ~ Normal(0, 1)\ndx = dW\nobserve y = floor(x)"),
                        one_run({1}, {1})),
                 "jumps or may be flat");
  EXPECT_REFUSED(parse_model("state x = 0\nstate z = 0\nobserve y = x * z"),
                 "linear in the states");
}

}  // namespace
}  // namespace momenta::testing
