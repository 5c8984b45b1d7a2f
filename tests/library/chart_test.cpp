// States that pieces carry by their logarithms, against closed forms and the mesh.
#include "src/methods/pieces/plan.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

TEST(Chart, TakesTheStatesThatChangeByFactorsOfTheState) {
  const auto is_taken = [](const std::string& text) {
    const Model model =
        parse_model("state b ~ Normal(1, 1)\ndb = -b^3 * dt + dW2\nstate a " + text);
    return detail::pieces::piece_plan(detail::Trace::of(model), false).shape.logarithms.bits == 2;
  };
  const std::string seen = "\nobserve y ~ Normal(a, 1)";
  EXPECT_TRUE(is_taken("in (0, inf) = 1\nda = (a - a^2 * b) * dt + 0.1 * a * dW1" + seen));
  EXPECT_TRUE(is_taken("in [0, 9] = 1\nda = where(b > 0, a, -2 * a) * dt" + seen));
  for (const char* text : {"= 1\nda = a * b * dt", "in (0, inf) = 1\nda = -a * dt + a * dW1",
                           "in (0, inf) = 1\nda = (1 - a) * dt + a * dW1",
                           "in (0, inf) = 1\nda = -a * dt + sqrt(a) * dW1",
                           "in (0, inf) = 1\nda = a * b * dW1\nafter a = a + 1"})
    EXPECT_FALSE(is_taken(text + seen)) << text;
  EXPECT_FALSE(is_taken("in (0, inf) = 1\nda = a * b * dW1\nobserve y ~ Normal(a, 0)"));
}

// A rate must have a state in it, however slightly, for its logarithm to be taken.
TEST(Chart, GivesTheMomentsAndQuantilesOfGeometricBrownianMotions) {
  const Model model = parse_model(R"(state a in (0, inf) = 2
      state b in (0, inf) = 3
      state w = 0
      da = (0.1 + 1e-9 * w) * a * dt + 0.5 * a * dW1
      db = 1e-9 * w * b * dt + 0.3 * b * dW1 + 0.4 * b * dW2
      dw = dW1
      observe y ~ Poisson(a))");
  const double t = 2;
  const FilterResult result = filter(model, reference::one_run({t}, {kMissing}), {},
                                     {.method = Method::kPieces}, {.distributions = true});
  const double a = 2 * std::exp(0.1 * t);
  Estimates exact(1, 3);
  exact.means = {a, 3, 0};
  const double both = 3 * a * std::expm1(0.15 * t);
  exact.covariances = {a * a * std::expm1(0.25 * t),
                       both,
                       0.5 * a * t,
                       both,
                       9 * std::expm1(0.25 * t),
                       0.9 * t,
                       0.5 * a * t,
                       0.9 * t,
                       t};
  exact.log_likelihoods = {0};
  EXPECT_LT(errors(estimates_of(result, reference::one_run({t}, {0})), exact).largest(), 0.01);
  for (const double z : {-1.0, 0.0, 1.0}) {
    const double x = a * std::exp(0.5 * std::sqrt(t) * z - 0.125 * t);
    EXPECT_NEAR(result.distributions[0].marginal(0).cdf(x), detail::normal_cdf(z), 0.02) << z;
  }
}

TEST(Chart, IsLeftWhereAVarianceRestsOnAFarTail) {
  const Model model = parse_model(R"(state a in (0, inf) = 1
      state b = 0
      da = 1e-9 * b * a * dt + 0.5 * a * dW1
      db = dW1 + dW2
      observe y ~ Poisson(a))");
  const Data data = reference::one_run({2, 14, 15}, std::vector(3, kMissing));
  const FilterResult result = filter(model, data, {}, {.method = Method::kPieces});
  EXPECT_EQ(result.runs[0].sharp_rows, 0);
  BatchFilter stream(model, 1, {}, {.method = Method::kPieces});
  for (std::size_t row = 0; row < 3; ++row) {
    const double deviation = std::sqrt(std::expm1(0.25 * data.times[row]));
    stream.predict(data.times[row]);
    EXPECT_NEAR(std::sqrt(result.covariances[4 * row]), deviation, 0.01 * deviation) << row;
    EXPECT_NEAR(std::sqrt(stream.distribution(0).covariance()[0]), deviation, 0.01 * deviation)
        << row;
  }
}

/// A population that starts wide and against both walls, falls a thousandfold, and comes back.
class Crash : public ::testing::Test {
 protected:
  static constexpr const char* kAlone = R"(input rate
      state n in (0, 80] ~ Normal(30, 25^2)
      dn = n * (rate - n / 100) * dt + 0.6 * n * dW1
      observe y ~ Poisson(n / 2))";
  static constexpr FilterOptions kOnMesh{.tolerance = 1e-3, .method = Method::kMesh};
  static constexpr FilterOptions kInPieces{.method = Method::kPieces};

  Crash() {
    data.add_run({0, 1, 3, 5, 7, 8, 9}, {kMissing, 0, 0, 0, 0, 2, 11}, {0, 0, -2, -2, 2, 2, 2});
  }

  void expect_first(const FilterResult& exact, std::size_t row, double mean, double variance,
                    double tolerance = 0.02) const {
    const double deviation = std::sqrt(exact.covariances[row]);
    EXPECT_NEAR(mean, exact.means[row], tolerance * deviation) << row;
    EXPECT_NEAR(std::sqrt(variance), deviation, tolerance * deviation) << row;
  }

  Model alone = parse_model(kAlone);
  Model paired =
      parse_model(std::string(kAlone) + "\nstate e ~ Normal(0, 1)\nde = (n / 50 - e) * dt + dW2");
  Data data;
};

TEST_F(Crash, IsFilteredAndStreamed) {
  const FilterResult exact = filter(alone, data, {}, kOnMesh);
  const FilterResult found = filter(paired, data, {}, kInPieces);
  EXPECT_FALSE(found.runs[0].inaccurate);
  EXPECT_LE(found.runs[0].most_pieces, 504);
  EXPECT_NEAR(found.runs[0].log_likelihood, exact.runs[0].log_likelihood, 0.02);
  BatchFilter stream(paired, 1, {}, kInPieces);
  for (std::size_t row = 0; row < data.times.size(); ++row) {
    expect_first(exact, row, found.means[2 * row], found.covariances[4 * row]);
    stream.predict(data.times[row], {data.inputs[row]});
    stream.update({data.observations[row]});
    const Distribution law = stream.distribution(0);
    expect_first(exact, row, law.mean()[0], law.covariance()[0]);
  }
}

TEST_F(Crash, IsSmoothedAndHasItsPathsDrawn) {
  constexpr std::size_t kPaths = 4000;
  const std::size_t rows = data.times.size();
  const FilterResult exact = smooth(alone, data, {}, kOnMesh);
  const FilterResult found = smooth(paired, data, {}, kInPieces, {.distributions = true});
  const SmoothedPaths drawn =
      smooth_paths(paired, data, {}, {.paths = kPaths, .filter = kInPieces});
  for (std::size_t row = 0; row < rows; ++row) {
    expect_first(exact, row, found.means[2 * row], found.covariances[4 * row]);
    expect_first(exact, row, found.distributions[row].mean()[0],
                 found.distributions[row].covariance()[0]);
    double mean = 0;
    for (std::size_t path = 0; path < kPaths; ++path)
      mean += drawn.states[2 * (path * rows + row)] / kPaths;
    EXPECT_NEAR(mean, exact.means[row], 0.06 * std::sqrt(exact.covariances[row])) << row;
  }
}

}  // namespace
}  // namespace momenta::testing
