// States with a range, in the filter and in simulation, against closed forms.
#include <numbers>

#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

/// The law of the one state at that time, unobserved.
void expect_law(const std::string& text, double time, double mean, double variance) {
  constexpr std::size_t kPaths = 20'000;
  const Model model = parse_model(text + "\nobserve y ~ Normal(x, 1)");
  const Range& range = model.info().ranges[0];
  const double deviation = std::sqrt(variance);

  const FilterResult result =
      filter(model, reference::one_run({time}, {kMissing}), {}, {}, {.distributions = true});
  ASSERT_TRUE(result.runs[0].ok()) << text;
  EXPECT_FALSE(result.runs[0].inaccurate) << text;
  EXPECT_NEAR(result.means[0], mean, 0.02 * deviation) << text;
  EXPECT_NEAR(std::sqrt(result.covariances[0]), deviation, 0.02 * deviation) << text;
  const Marginal marginal = result.distributions[0].marginal();
  EXPECT_TRUE(range.contains(marginal.quantile(1e-9)) &&
              range.contains(marginal.quantile(1 - 1e-9)))
      << text;

  const std::vector<double> ends = simulate(model, {.runs = kPaths, .steps = 1, .dt = time}).states;
  EXPECT_TRUE(std::ranges::all_of(ends, [&](double x) { return range.contains(x); })) << text;
  double sum = 0;
  double squares = 0;
  for (const double x : ends) {
    sum += x;
    squares += square(x - mean);
  }
  EXPECT_NEAR(sum / kPaths, mean, 0.03 * deviation) << text;
  EXPECT_NEAR(std::sqrt(squares / kPaths), deviation, 0.04 * deviation) << text;
}

TEST(Ranges, ASquareRootProcessThatTouchesZero) {
  for (const double start : {0.0, 1.0}) {
    const double decay = std::exp(-1.5);
    expect_law("state x in [0, inf) = " + std::to_string(start) +
                   "\ndx = (1 - x) * dt + 1.8 * sqrt(x) * dW",
               1.5, 1 + (start - 1) * decay,
               square(1.8) * (1 - decay) * (start * decay + (1 - decay) / 2));
  }
}

TEST(Ranges, ADiffusionStaysWhereDriftAndNoiseVanish) {
  expect_law("state x in [0, 1] = 0.3\ndx = sqrt(x * (1 - x)) * dW", 2, 0.3,
             0.21 * (1 - std::exp(-2)));
}

TEST(Ranges, ADiffusionIsReflected) {
  expect_law("state x in [0, inf) = 0\ndx = dW", 1, std::sqrt(2 / std::numbers::pi),
             1 - 2 / std::numbers::pi);
  expect_law("state x in [1, 2] = 1.2\ndx = dW", 3, 1.5, 1.0 / 12);
  expect_law("state x in (-inf, 0] = -0.5\ndx = dt + dW", 8, -0.5, 0.25);
}

TEST(Ranges, ALawIsCutToTheRange) {
  const double half = std::sqrt(2 / std::numbers::pi);
  expect_law("state x in (0, inf) ~ Normal(0, 1)", 1, half, 1 - square(half));
  expect_law("state x in (0, inf) = 1\nnext x ~ Normal(0, 1)", 1, half, 1 - square(half));
  expect_law("state x in [0, 1] ~ Normal(0, 400)", 1, 0.5, 1.0 / 12);
  // Half of the first component is lost, so it keeps a third of the weight.
  const double mean = (half + 2 * 8) / 3;
  expect_law("state x in [0, inf) ~ Mixture(0.5, Normal(0, 1), Normal(8, 1))", 1, mean,
             (1 + 2 * 65) / 3.0 - square(mean));
}

TEST(Ranges, AStateThatIsPushedOutStopsAtTheBound) {
  const Model model =
      parse_model("state x in [0, inf) = 1.5\nnext x = x - 1\nobserve y ~ Poisson(x)");
  EXPECT_NEAR(simulate(model, {.steps = 3}).states[2], 0, 1e-12);
  EXPECT_NEAR(filter(model, reference::one_run({3}, {0})).means[0], 0, 1e-12);
}

TEST(Ranges, ALawWithNoMassInsideFailsItsSimulation) {
  const Model model = parse_model("state x in [0, inf) ~ Normal(-100, 1)\nobserve y ~ Poisson(x)");
  EXPECT_EQ(simulate(model, {.steps = 1}).statuses[0], Status::kOutOfRange);
}

}  // namespace
}  // namespace momenta::testing
