// Whole paths, and draws of one row's law.
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

constexpr std::size_t kPaths = 6000;

/// The mean of f(k) over the paths.
double mean_over_paths(const auto& f) {
  double sum = 0;
  for (std::size_t k = 0; k < kPaths; ++k) sum += f(k) / kPaths;
  return sum;
}

/// The joint law of a stationary Ornstein-Uhlenbeck process at the rows, given y = x + N(0, 1/2).
struct JointLaw {
  std::vector<double> mean;
  std::vector<std::vector<double>> covariance;

  explicit JointLaw(const Data& data) : mean(data.times.size()) {
    for (const double s : data.times) {
      covariance.emplace_back();
      for (const double t : data.times)
        covariance.back().push_back(std::exp(-0.5 * std::abs(s - t)));
    }
    for (std::size_t k = 0; k < mean.size(); ++k) {
      if (std::isnan(data.observations[k])) continue;
      const std::vector<double> with = covariance[k];
      const double surprise = data.observations[k] - mean[k];
      for (std::size_t i = 0; i < mean.size(); ++i) {
        mean[i] += with[i] * surprise / (with[k] + 0.5);
        for (std::size_t j = 0; j < mean.size(); ++j)
          covariance[i][j] -= with[i] * with[j] / (with[k] + 0.5);
      }
    }
  }
};

TEST(Paths, HaveTheKalmanSmoothersCovariancesBetweenRows) {
  const Data data{{0, 6}, {0.5, 1, 1, 2, 2.3, 4}, {1, kMissing, 2, -1, kMissing, kMissing}, {}};
  const JointLaw exact(data);
  const std::string line =
      "state x ~ Normal(0, 1)\ndx = -0.5 * x * dt + dW\nobserve y ~ Normal(x, 0.5)\nreport twice = "
      "2 * x\n";
  // The second state bends, and so has its pieces split and merged, but says nothing of the first.
  const std::string bent =
      line + "state v ~ Normal(0, 1)\ndv = (sin(2 * x) - v^3) * dt + 0.3 * dW2";
  const std::string chain =
      "state x in (-50, 50) ~ Normal(0, 1)\ndx = (-0.5 * x - 1e-9 * x^3) * dt + dW\nobserve y ~ "
      "Normal(x, 0.5)\nreport twice = 2 * x";
  for (const auto& [text, method] : {std::pair{line, Method::kKalman},
                                     {line, Method::kMesh},
                                     {chain, Method::kMesh},
                                     {line, Method::kPieces},
                                     {bent, Method::kPieces}}) {
    SCOPED_TRACE(text + std::string(name_of(method)));
    const Model model = parse_model(text);
    const SmoothedPaths found = smooth_paths(
        model, data, {}, {.paths = kPaths, .filter = {.tolerance = 0.03, .method = method}});
    ASSERT_TRUE(found.runs[0].ok());
    EXPECT_LT(found.misses[0], 0.05);
    EXPECT_EQ(found.reports[7], 2 * found.states[7 * model.info().states]);
    const auto error = [&](std::size_t path, std::size_t row) {
      return found.states[(6 * path + row) * model.info().states] - exact.mean[row];
    };
    for (std::size_t i = 0; i < 6; ++i) {
      EXPECT_NEAR(mean_over_paths([&](std::size_t k) { return error(k, i); }), 0,
                  0.05 * std::sqrt(exact.covariance[i][i]));
      for (std::size_t j = 0; j <= i; ++j) {
        EXPECT_NEAR(mean_over_paths([&](std::size_t k) { return error(k, i) * error(k, j); }),
                    exact.covariance[i][j],
                    0.07 * std::sqrt(exact.covariance[i][i] * exact.covariance[j][j]))
            << i << ", " << j;
      }
    }
  }
}

TEST(Paths, KeepToOneOfTwoMirroredModes) {
  const Data data{{0, 3}, {1, 2, 3}, {9, 9, 9}, {}};
  const std::string text =
      "state x ~ Normal(0, 9)\nnext x ~ Normal(x, 0.01)\nobserve y ~ Normal(x^2, 1)\n";
  for (const std::string& own : {text, text + "state v ~ Normal(0, 1)\nnext v ~ Normal(x, 1)"}) {
    const Model model = parse_model(own);
    const std::size_t d = model.info().states;
    const std::vector<double> x = smooth_paths(model, data, {}, {.paths = kPaths}).states;
    EXPECT_NEAR(mean_over_paths([&](std::size_t k) { return x[3 * d * k] > 0 ? 1.0 : 0.0; }), 0.5,
                0.03)
        << own;
    EXPECT_LT(mean_over_paths([&](std::size_t k) {
                return x[3 * d * k] * x[3 * d * k + 2 * d] < 0 ? 1.0 : 0.0;
              }),
              1e-3)
        << own;
  }
}

TEST(Paths, AreWholeForCountsAndPinnedByExactSensors) {
  const Data data{{0, 3}, {1, 2, 3}, {2, kMissing, 3}, {}};
  const Model counts = parse_model(
      "state n ~ Poisson(4)\nnext n ~ Poisson(1 + 0.7 * n)\nobserve y ~ Binomial(n, 0.5)");
  const std::vector<double> n = smooth_paths(counts, data, {}, {.paths = 200}).states;
  for (std::size_t at = 0; at < n.size(); ++at)
    EXPECT_TRUE(n[at] == std::floor(n[at]) && !(n[at] < data.observations[at % 3])) << n[at];
  const Model exact =
      parse_model("state x ~ Normal(0, 1)\nnext x ~ Normal(x, 1)\nobserve y = exp(x)");
  const std::vector<double> x = smooth_paths(exact, data, {}, {.paths = kPaths}).states;
  EXPECT_NEAR(x[0], std::log(2), 1e-9);
  EXPECT_NEAR(
      mean_over_paths([&](std::size_t k) { return square(x[3 * k + 1] - std::log(6) / 2); }), 0.5,
      0.04);
  EXPECT_REFUSED(
      smooth_paths(builtin_model("ou"), data, {}, {.filter = {.method = Method::kMoments}}),
      "no paths");
}

TEST(Paths, TakeThePosteriorsDrawsInTurn) {
  const Model model =
      parse_model("param a = 0\nstate x ~ Normal(a, 1e-8)\nobserve y ~ Normal(x, 1)");
  const Data data{{0, 1, 2}, {1, 1}, {0, 0}, {}};
  const SmoothedPaths found =
      smooth_paths(model, data, {}, {.paths = 3, .posterior = {{"a"}, {{1, 2}, {5}}}});
  for (std::size_t k = 0; const double x : {1, 2, 1, 5, 5, 5})
    EXPECT_NEAR(found.states[k++], x, 1e-3);
}

TEST(Distribution, IsSampledUnderEachMethod) {
  const std::string one = "state x ~ Normal(0, 1)\nobserve y ~ Poisson(exp(x))\n";
  const std::string two = one + "state v ~ Normal(0, 1)\nnext v ~ Normal(x, 0.3)";
  const std::string linear =
      "state x, v ~ MultivariateNormal([1, 2], [[1, 0.8], [0.8, 2]])\nobserve y ~ Normal(x, 1)";
  for (const auto& [text, method] : {std::pair{one, Method::kMesh},
                                     {one, Method::kMoments},
                                     {two, Method::kMoments},
                                     {two, Method::kPieces},
                                     {linear, Method::kKalman}}) {
    SCOPED_TRACE(text + std::string(name_of(method)));
    const Distribution law = filter(parse_model(text), Data{{0, 1}, {1}, {1}, {}}, {},
                                    {.method = method}, {.distributions = true})
                                 .distributions[0];
    const std::vector<double> mean = law.mean();
    const std::size_t d = mean.size();
    const std::vector<double> x = law.sample(kPaths, 1);
    EXPECT_NE(x, law.sample(kPaths, 2));
    EXPECT_NEAR(mean_over_paths([&](std::size_t k) {
                  return (x[k * d] - mean[0]) * (x[k * d + d - 1] - mean[d - 1]);
                }),
                law.covariance()[d - 1], 0.035);
    const double low = law.marginal().quantile(0.1);
    EXPECT_NEAR(mean_over_paths([&](std::size_t k) { return x[k * d] < low ? 1.0 : 0.0; }), 0.1,
                0.013);
  }
}

}  // namespace
}  // namespace momenta::testing
