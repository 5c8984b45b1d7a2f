// Gradients, and maximum likelihood.
#include <functional>

#include "tests/library/support.hpp"
#include "tests/library/test_models.hpp"

namespace momenta::testing {
namespace {

using LogLikelihood = std::function<double(const Parameters&)>;

void expect_gradient(const Model& model, const Data& data, const Parameters& at,
                     const LogLikelihood& exact, double tolerance,
                     const FilterOptions& options = {}) {
  std::vector<std::string> names;
  for (const Parameter& parameter : model.info().parameters) names.emplace_back(parameter.name);
  const Likelihoods found = likelihood(model, data, at, options, names);
  EXPECT_NEAR(found.runs[0].log_likelihood, exact(at), 1e-6);
  EXPECT_FALSE(found.rough[0]);
  for (std::size_t j = 0; j < at.size(); ++j) {
    const bool on_bound = at[j] == model.info().parameters[j].lower;
    Parameters low = at;
    Parameters high = at;
    high[j] += on_bound ? 1e-8 : 1e-5;
    low[j] -= on_bound ? 0 : 1e-5;
    const double slope = (exact(high) - exact(low)) / (high[j] - low[j]);
    EXPECT_NEAR(found.gradients[j], slope, (on_bound ? 1e-3 : tolerance) * std::abs(slope) + 1e-7)
        << model.info().name << " " << names[j];
  }
}

template <class M>
void expect_kalman_gradient(const Parameters& at) {
  const Data data = simulated(model_of<M>(), 1, 15, at);
  const auto exact = [&](const Parameters& p) {
    return kalman_filter(reference::linear_model(M{}, p), Series(data)).log_likelihood();
  };
  for (const Method method : {Method::kKalman, Method::kMoments})
    expect_gradient(model_of<M>(), data, at, exact, 1e-5, {.method = method});
}

TEST(Gradient, IsTheKalmanFiltersFromAGaussianOrAPoint) {
  expect_kalman_gradient<models::OrnsteinUhlenbeck>({1, 0.5, 0.2, 0.1, 1, 0.25});
  expect_kalman_gradient<models::OrnsteinUhlenbeck>({1, 0.5, 0.2, 0.1, 1, 0});
  expect_kalman_gradient<models::ConstantVelocity>({1, 0.01, 0.5, 2});
  expect_kalman_gradient<models::ConstantVelocity>({0.5, 1, 1, 0});
}

void expect_own_gradient(const char* name, const Parameters& at, double tolerance,
                         const FilterOptions& options) {
  const Model& model = builtin_model(name);
  const Data data = simulated(model, 1, 60);
  expect_gradient(
      model, data, at,
      [&](const Parameters& p) {
        return likelihood(model, data, p, options).runs[0].log_likelihood;
      },
      tolerance, options);
}

TEST(Gradient, MatchesCentralDifferences) {
  for (const Update update : {Update::kAuto, Update::kNodes}) {
    expect_own_gradient("double-well", {2, 2.5}, 1e-5, one_piece({.order = 7, .update = update}));
    expect_own_gradient("stochastic-volatility", {0.3, 0.9, 0.4}, 1e-5, {.update = update});
    expect_own_gradient("count-regression", {0.6, 0.4, 0.1, 0.2, 0.3, -0.1, 0, 0.2}, 1e-5,
                        {.update = update});
    expect_own_gradient("prey-predator", {4.2, 3.9, 4, 4.1, 0.3}, 1e-3,
                        one_piece({.order = 3, .update = update}));
  }
}

TEST(Gradient, StaysTameFarFromTheTruth) {
  const Model& model = builtin_model("double-well");
  const Data data = simulated(model, 1, 1000);
  const Likelihoods found =
      likelihood(model, data, {0.1, 0.1, 0.1, 0.098, 0.1, 0.102}, {}, {"theta2"});
  EXPECT_NEAR(
      found.gradients[0] * 0.004 / (found.runs[2].log_likelihood - found.runs[1].log_likelihood), 1,
      0.01);
}

const Model& level_model() { return builtin_model("local-level"); }

class LinearFit : public ::testing::TestWithParam<Method> {
 protected:
  static FitResult fit(const Model& model, const Data& data, const Parameters& start = {},
                       FitOptions options = {}) {
    options.filter.method = GetParam();
    if (GetParam() == Method::kMoments && model.info().states > 1) options.filter.order = 2;
    return momenta::fit(model, data, start, options);
  }
};

INSTANTIATE_TEST_SUITE_P(By, LinearFit, ::testing::Values(Method::kKalman, Method::kMoments),
                         [](const auto& test) { return std::string(name_of(test.param)); });

TEST_P(LinearFit, OfIndependentNormalsHasItsClosedFormInAnyUnits) {
  for (const double unit : {1e-9, 1.0, 1e9}) {
    const Data data = reference::even_run(40, 1, {1 * unit, 4 * unit, 2 * unit, 5 * unit});
    const Fit found =
        fit(level_model(), data, {0, 100 * square(unit), 0, 0}, {.free = {"m0", "noise_var"}})
            .fits[0];
    ASSERT_TRUE(found.converged) << unit << found.cause;
    EXPECT_NEAR(found.estimates[0].value / unit, 3, 2e-3);
    EXPECT_NEAR(found.estimates[0].std_error / unit, 0.25, 1e-3);
    EXPECT_NEAR(found.estimates[1].value / square(unit), 2.5, 4e-3);
    EXPECT_NEAR(found.estimates[1].std_error / square(unit), 2.5 * std::sqrt(2.0 / 40), 5e-3);
    EXPECT_NEAR(found.correlations[1], 0, 1e-2);
  }
}

TEST_P(LinearFit, ReachesTheKalmanMaximumFromAnyStart) {
  const Data data = simulated(level_model(), 1, 80, {1500, 15000, 0, 1e7});
  const auto exact = [&](double level, double noise) {
    return kalman_filter(reference::linear_model(models::LocalLevel{}, {level, noise, 0, 1e7}),
                         Series(data))
        .log_likelihood();
  };
  for (const auto& [level, noise] : {std::pair{1.0, 1.0}, {0, 1e4}, {1e8, 1e-3}, {1e-6, 1e9}}) {
    const Fit found =
        fit(level_model(), data, {level, noise, 0, 1e7}, {.free = {"level_var", "noise_var"}})
            .fits[0];
    ASSERT_TRUE(found.converged) << level << " " << found.cause;
    const Estimate a = found.estimates[0];
    const Estimate b = found.estimates[1];
    const double step = 0.03;
    const double peak = exact(a.value, b.value);
    const double up = exact(a.value + step * a.std_error, b.value);
    const double down = exact(a.value - step * a.std_error, b.value);
    EXPECT_NEAR((up - down) / (2 * step), 0, 0.01);
    EXPECT_NEAR((2 * peak - up - down) / square(step) * (1 - square(found.correlations[1])), 1,
                0.02);
    EXPECT_NEAR(found.log_likelihood, peak, 1e-7);
  }
}

TEST_P(LinearFit, PoolsRunsOrKeepsThemApart) {
  Data data;
  data.add_run({1, 2, 3}, {1, 2, 3});
  data.add_run({1}, {10});
  FitOptions options{.free = {"m0"}};
  const FitResult apart = fit(level_model(), data, {0, 1, 0, 0}, options);
  EXPECT_NEAR(apart.fits[0].estimates[0].value, 2, 3e-3);
  EXPECT_NEAR(apart.fits[1].estimates[0].value, 10, 5e-3);
  options.pooled = true;
  const FitResult pooled = fit(level_model(), data, {0, 1, 0, 0}, options);
  ASSERT_EQ(pooled.fits.size(), 1);
  EXPECT_NEAR(pooled.fits[0].estimates[0].value, 4, 3e-3);
  EXPECT_NEAR(pooled.fits[0].estimates[0].std_error, 0.5, 1e-6);
}

TEST_P(LinearFit, ReportsAnEstimateOnItsBound) {
  const Fit found = fit(level_model(), reference::even_run(30, 1, {1, -1}), {},
                        {.free = {"level_var", "noise_var"}})
                        .fits[0];
  ASSERT_TRUE(found.converged) << found.cause;
  EXPECT_EQ(found.estimates[0].precision, Precision::kOnBound);
  EXPECT_EQ(found.estimates[0].value, 0);
  EXPECT_TRUE(std::isnan(found.estimates[0].std_error));
  EXPECT_NEAR(found.estimates[1].value, 30.0 / 29, 3e-3);
}

TEST_P(LinearFit, ReportsFlatDirections) {
  const Data data = reference::even_run(20, 1, {1, 3});
  const auto fitted = [&](auto mean) {
    const auto sensor = [=](const auto&, const auto& c) { return Normal(mean(c[0], c[1]), 1.0); };
    return fit(make_model(Diffusion{Normal(0.0, 1.0), kNoChange, kNoChange, sensor}), data).fits[0];
  };
  const Fit ridge = fitted([](const auto& a, const auto& b) { return a * b; });
  ASSERT_TRUE(ridge.converged) << ridge.cause;
  EXPECT_NEAR(ridge.estimates[0].value * ridge.estimates[1].value, 2, 2e-3);
  for (const Estimate& estimate : ridge.estimates) EXPECT_EQ(estimate.precision, Precision::kFlat);
  const Fit unused = fitted([](const auto& a, const auto&) { return a; });
  EXPECT_NEAR(unused.estimates[0].std_error, 1 / std::sqrt(20), 1e-5);
  EXPECT_EQ(unused.estimates[1].precision, Precision::kFlat);
}

TEST_P(LinearFit, GoesOnPastTrialPointsThatFail) {
  // The variance has no declared bound, so line searches step to where it is negative.
  const Model model =
      make_model(Diffusion{Normal(0.0, 1.0), kNoChange, kNoChange,
                           [](const auto&, const auto& c) { return Normal(0.0, c[0]); }});
  const Fit found =
      fit(model, reference::even_run(20, 1, {0.1, -0.1}), {50, 0}, {.free = {"a"}}).fits[0];
  ASSERT_TRUE(found.converged) << found.cause;
  EXPECT_NEAR(found.estimates[0].value, 0.01, 5e-5);
}

TEST(Fit, SaysWhyItDidNotConvergeAndSparesTheRest) {
  Data data = simulated(builtin_model("double-well"), 2, 100);
  data.observations[4] = -1;
  const FitResult result = fit(builtin_model("double-well"), data, {}, {.free = {"theta2"}});
  EXPECT_EQ(
      result.fits[0].cause,
      "at the start the filter failed on row 5: the observation is impossible under the model");
  EXPECT_TRUE(!result.fits[0].converged && result.fits[1].converged);
  EXPECT_FALSE(
      fit(builtin_model("double-well"), data, {0.1, 0.1}, {.max_iterations = 1}).fits[1].converged);
  EXPECT_REFUSED(fit(builtin_model("benes-bernoulli"), data), "has no parameters to fit");
  EXPECT_REFUSED(fit(builtin_model("double-well"), data, {}, {.free = {"theta1", "theta1"}}),
                 "named twice");
}

TEST(Fit, OfARoughLikelihoodFollowsItsTrend) {
  const Model& model = builtin_model("pendulum");
  const Data data = simulate(model, {.first_run = 4}).data;
  // The trend is the least-squares parabola through 17 values of g, about 0.25 sd apart.
  constexpr double kMiddle = 9.8, kSpacing = 0.1;
  Parameters sets;
  for (int i = -8; i <= 8; ++i) sets.insert(sets.end(), {kMiddle + i * kSpacing, 0.3, 0.1, 0.09});
  const Likelihoods profile = likelihood(model, data, sets, one_piece(), {"g"});
  double slope = 0;
  double curvature = 0;
  for (int i = -8; i <= 8; ++i) {
    slope += profile.runs[i + 8].log_likelihood * i / (408 * kSpacing);
    curvature -= 2 * profile.runs[i + 8].log_likelihood * (i * i - 24) / (7752 * square(kSpacing));
  }
  const double error = 1 / std::sqrt(curvature);
  for (int i = -8; i <= 8; ++i) {
    if (!profile.rough[i + 8]) continue;
    EXPECT_NEAR(profile.gradients[i + 8], slope - curvature * i * kSpacing, 0.7 / error) << i;
  }
  EXPECT_GT(std::ranges::count(profile.rough, true), 12);

  const Fit found =
      fit(model, data, {8, 0.3, 0.1, 0.09}, {.free = {"g"}, .filter = one_piece()}).fits[0];
  ASSERT_TRUE(found.converged && found.rough) << found.cause;
  EXPECT_NEAR(found.estimates[0].value, kMiddle + slope / curvature, 0.4 * error);
  EXPECT_NEAR(found.estimates[0].std_error / error, 1, 0.2);
}

TEST_P(LinearFit, FindsABoundThroughRoundingNoise) {
  const Model& model = builtin_model("constant-velocity");
  Data data = reference::even_run(30, 1, {0});
  data.observations.assign(60, kMissing);
  // With no wander, q is 0, and the residuals from a line have 28 degrees of freedom.
  for (std::size_t k = 0; k < 30; ++k) data.observations[2 * k] = k % 2 == 0 ? 0.1 : -0.1;
  const Fit found = fit(model, data, {1, 1, 1, 1e9}, {.free = {"q", "noise_var1"}}).fits[0];
  ASSERT_TRUE(found.converged) << found.cause;
  EXPECT_EQ(found.estimates[0].precision, Precision::kOnBound);
  EXPECT_NEAR(found.estimates[1].value, 0.3 / 28, 0.5 * found.estimates[1].std_error);
}

TEST_P(LinearFit, OfTwoStates) {
  const Model& model = builtin_model("constant-velocity");
  const Data data = simulated(model, 1, 40, {2, 0.1, 0.1, 1});
  const Estimate q = fit(model, data, {0.1, 0.1, 0.1, 1}, {.free = {"q"}}).fits[0].estimates[0];
  const auto exact = [&](double steps) {
    return kalman_filter(reference::linear_model(models::ConstantVelocity{},
                                                 {q.value + steps * q.std_error, 0.1, 0.1, 1}),
                         Series(data))
        .log_likelihood();
  };
  EXPECT_NEAR((exact(0.02) - exact(-0.02)) / 0.04, 0, 0.01);
  EXPECT_NEAR((2 * exact(0) - exact(0.02) - exact(-0.02)) / 4e-4, 1, 0.02);
}

TEST(Fit, ASpikeInTheGradientLeavesTheStandardError) {
  // A step of 2.5e-6 in the log-likelihood of one standard normal observation, at many places.
  const Model model = parse_model(R"(param mean = 1
      param place = 1
      state x = 0
      observe y ~ Density(-(y - mean)^2 / 2 + 2.5e-6 * tanh((mean - place) / 5e-4)))");
  for (int k = 4; k <= 60; ++k) {
    const Fit found =
        fit(model, reference::one_run({1}, {0}), {0, 1e-3 * k}, {.free = {"mean"}}).fits[0];
    EXPECT_NEAR(found.estimates[0].std_error, 1, 0.02) << k;
  }
}

TEST(Fit, DoesNotTakeARoughSlopeForAPlateau) {
  // So far from these paths' parameters, one piece's likelihood has ripples with tops of their own.
  const Model& model = builtin_model("double-well");
  const FitOptions options{.filter = {.order = 7, .tolerance = kNoTolerance}};
  for (const std::size_t run : {21, 136, 931}) {
    const Data data = simulate(model, {.first_run = run}).data;
    EXPECT_GE(fit(model, data, {0.1, 0.1}, options).fits[0].log_likelihood,
              likelihood(model, data, {}, options.filter).runs[0].log_likelihood)
        << run;
  }
}

}  // namespace
}  // namespace momenta::testing
