// Simulation, and studies.
#include <numbers>

#include "tests/library/support.hpp"
#include "tests/library/test_models.hpp"

namespace momenta::testing {
namespace {

TEST(Simulation, ARunIsTheSameInAnyBatch) {
  for (const Model& model : builtin_models()) {
    const Simulation all =
        simulate(model, {.runs = 21, .steps = 5, .seed = 4, .execution = {.threads = 3}});
    const Simulation one = simulate(model, {.runs = 1, .steps = 5, .seed = 4, .first_run = 20});
    EXPECT_TRUE(std::equal(one.states.rbegin(), one.states.rend(), all.states.rbegin()))
        << model.info().name;
    EXPECT_EQ(one.data.observations.back(), all.data.observations.back());
    EXPECT_NE(one.states,
              simulate(model, {.runs = 1, .steps = 5, .seed = 5, .first_run = 20}).states);
  }
}

/// The mean of x_i x_j at the one step of 40,000 runs, whose relative error is about 0.7%.
double second_moment(const Model& model, double dt, const Parameters& parameters, int i = 0,
                     int j = 0) {
  const std::vector<double> x =
      simulate(model, {.runs = 40000, .steps = 1, .dt = dt}, parameters).states;
  double sum = 0;
  for (std::size_t at = 0; at < x.size(); at += model.info().states) sum += x[at + i] * x[at + j];
  return sum / 40000;
}

TEST(Simulation, HasTheRightMomentsOverALongInterval) {
  double mass = 0;  // The double well's stationary density is exp(x² - 1.5 x⁴).
  double moment = 0;
  for (int k = -400; k <= 400; ++k) {
    const double density = std::exp(square(k / 100.0) - 1.5 * std::pow(k / 100.0, 4));
    mass += density;
    moment += density * square(k / 100.0);
  }
  EXPECT_NEAR(second_moment(builtin_model("double-well"), 2, {}) * mass / moment, 1, 0.015);
  EXPECT_NEAR(second_moment(builtin_model("constant-velocity"), 3, {1, 1, 1, 0}), 9, 0.2);
  EXPECT_NEAR(second_moment(builtin_model("constant-velocity"), 3, {1, 1, 1, 0}, 0, 1), 4.5, 0.1);
  EXPECT_NEAR(second_moment(builtin_model("stochastic-volatility"), 4, {0, 0.6, 0.8}), 1, 0.02);
  const Diffusion growth{Point<double, 1>({1}), kReverting,
                         [](const auto& x, const auto&) { return 0.4 * x; }, kPlainSensor};
  EXPECT_NEAR(second_moment(make_model(growth), 1, {}) / std::exp(-2 + 0.16), 1, 0.015);
}

TEST(Simulation, RefusesWhatItCannotDraw) {
  EXPECT_REFUSED(simulate(builtin_model("ou"), {.dt = -1}), "dt is -1");
  EXPECT_REFUSED(simulate(builtin_model("stochastic-volatility"), {.dt = 0.5}),
                 "needs whole numbers");
  EXPECT_REFUSED(simulate(builtin_model("count-regression"), {.steps = 2, .inputs = {1, 2}}),
                 "inputs has 2 values");
}

TEST(Study, HasTheKalmanFiltersError) {
  const Data any = simulated(builtin_model("ou"), 1, 20);
  const Estimates exact =
      kalman_filter(reference::linear_model(models::OrnsteinUhlenbeck{}), Series(any));
  double expected = 0;
  for (std::size_t k = 0; k < 20; ++k)
    expected += std::sqrt(2 * exact.variance(k) / std::numbers::pi) / 20;
  const StudyResult result = study(builtin_model("ou"), {.runs = 3000, .steps = 20});
  EXPECT_EQ(result.runs, 3000);
  EXPECT_EQ(result.failed, 0);
  EXPECT_NEAR(result.abs_error.mean, expected, 3 * result.abs_error.std_error);
  EXPECT_LT(result.abs_error.std_error, 0.01 * expected);
}

TEST(Study, IsTheSameWhateverTheThreadsAndChunks) {
  std::vector<std::size_t> reported;
  const auto run = [&](int threads) {
    return study(builtin_model("double-well"),
                 {.runs = 700,
                  .steps = 5,
                  .filter = {.execution = {.threads = threads}},
                  .progress = [&](std::size_t done) { reported.push_back(done); }});
  };
  const StudyResult small_chunks = run(1);
  const StudyResult one_chunk = run(3);
  EXPECT_EQ(reported, (std::vector<std::size_t>{256, 512, 700, 700}));
  EXPECT_EQ(small_chunks.abs_error.mean, one_chunk.abs_error.mean);
  EXPECT_EQ(small_chunks.log_likelihood.spread, one_chunk.log_likelihood.spread);
}

TEST(Study, CountsFailuresAndScoresTheRest) {
  const StudyResult result = study(builtin_model("double-well"),
                                   {.runs = 40, .steps = 60, .filter = FilterOptions::paper()});
  EXPECT_TRUE(result.failed > 0 && result.failed < 40) << result.failed;
  EXPECT_EQ(result.failures.at(Status::kNotPositiveDefinite), result.failed);
  EXPECT_LT(result.abs_error.mean, 0.5);
}

TEST(Study, LosesNoRunOfABuiltInModel) {
  for (const Model& model : builtin_models())
    EXPECT_EQ(study(model, {.runs = model.info().states < 3 ? 16U : 4U, .steps = 50}).failed, 0)
        << model.info().name;
}

TEST(Study, ReportsBiasSpreadAndCoverageOfFits) {
  // A constant level's estimate is the mean of 16 observations of unit variance.
  const Model& model = builtin_model("local-level");
  const StudyResult result =
      study(model, {.runs = 600, .steps = 16, .fit = true, .free = {"m0"}, .start = {0, 1, 9, 0}},
            {0, 1, 2, 0});
  const EstimatorStatistics& level = result.estimators.at(0);
  EXPECT_EQ(result.fits_failed + level.irregular, 0);
  EXPECT_NEAR(level.error.mean, 0, 0.03);
  EXPECT_NEAR(level.error.spread, 0.25, 0.02);
  EXPECT_NEAR(level.coverage, 0.95, 0.025);
}

}  // namespace
}  // namespace momenta::testing
