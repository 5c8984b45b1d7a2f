// Smoothing, forecasts and predicted observations.
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using reference::one_run;

/// The smoother of a model with one state and unit steps, by brute force on a grid.
std::vector<std::array<double, 2>> grid_smoother(const std::vector<double>& y, double low,
                                                 double high, auto log_initial, auto log_step,
                                                 auto log_sensor) {
  constexpr int kPoints = 500;
  const auto x = [&](int i) { return std::lerp(low, high, (i + 0.5) / kPoints); };
  const auto likelihood = [&](std::size_t k, int i) {
    return std::isnan(y[k]) ? 1 : std::exp(log_sensor(x(i), y[k]));
  };
  std::vector<double> kernel(kPoints * kPoints);
  for (int at = 0; at < kPoints * kPoints; ++at)
    kernel[at] = std::exp(log_step(x(at / kPoints), x(at % kPoints)));
  std::vector forward(y.size() + 1, std::vector<double>(kPoints));
  for (int i = 0; i < kPoints; ++i) forward[0][i] = std::exp(log_initial(x(i)));
  for (std::size_t k = 0; k < y.size(); ++k) {
    for (int at = 0; at < kPoints * kPoints; ++at)
      forward[k + 1][at % kPoints] += forward[k][at / kPoints] * kernel[at];
    for (int i = 0; i < kPoints; ++i) forward[k + 1][i] *= likelihood(k, i);
  }
  std::vector<std::array<double, 2>> moments(y.size());
  std::vector<double> backward(kPoints, 1);
  for (std::size_t k = y.size(); k-- > 0;) {
    std::array<double, 3> sums{};
    for (int i = 0; i < kPoints; ++i) {
      for (int n = 0; n < 3; ++n) sums[n] += forward[k + 1][i] * backward[i] * std::pow(x(i), n);
      backward[i] *= likelihood(k, i);
    }
    moments[k] = {sums[1] / sums[0], std::sqrt(sums[2] / sums[0] - square(sums[1] / sums[0]))};
    std::vector<double> earlier(kPoints);
    for (int at = 0; at < kPoints * kPoints; ++at)
      earlier[at / kPoints] += kernel[at] * backward[at % kPoints];
    backward = earlier;
  }
  return moments;
}

void expect_moments(const FilterResult& found, const std::vector<std::array<double, 2>>& exact,
                    double tolerance) {
  EXPECT_TRUE(found.runs[0].ok() && !found.runs[0].inaccurate);
  for (std::size_t k = 0; k < exact.size(); ++k) {
    EXPECT_NEAR(found.means[k], exact[k][0], tolerance * exact[k][1]) << k;
    EXPECT_NEAR(std::sqrt(found.covariances[k]), exact[k][1], tolerance * exact[k][1]) << k;
  }
}

TEST(Smooth, ALinearModelIsExact) {
  const std::vector<double> y{0.3, kMissing, -1.2, 0.8, 2, kMissing};
  const Model model = parse_model(
      "state x ~ Normal(0, 1)\nnext x ~ Normal(0.8 * x, 0.5)\nobserve y ~ Normal(x, 0.3)");
  const auto exact = grid_smoother(
      y, -10, 10, [](double x) { return Normal(0, 1).log_density(x); },
      [](double from, double to) { return Normal(0.8 * from, 0.5).log_density(to); },
      [](double x, double seen) { return Normal(x, 0.3).log_density(seen); });
  for (const Method method : kLinearMethods)
    expect_moments(smooth(model, one_run({1, 2, 3, 4, 5, 6}, y), {}, {.method = method}), exact,
                   1e-9);
}

TEST(Smooth, OneSetOfMomentsServesAMildModel) {
  const std::vector<double> y{0.3, kMissing, -2.2, 0.8, 0.01, 1.4};
  const auto exact = grid_smoother(
      y, -8, 8, [](double x) { return Normal(0, 0.5).log_density(x); },
      [](double from, double to) {
        return Normal(0.8 * from + 0.1 * std::sin(from), 0.1).log_density(to);
      },
      [](double x, double seen) { return Normal(0, std::exp(x)).log_density(seen); });
  const std::string lines =
      "state x ~ Normal(0, 0.5)\nnext x ~ Normal(0.8 * x + 0.1 * sin(x), 0.1)\n"
      "observe y ~ Normal(0, exp(x))\n";
  const FilterResult all = smooth(parse_model(lines), one_run({1, 2, 3, 4, 5, 6}, y));
  EXPECT_EQ(all.runs[0].most_pieces, 1);
  expect_moments(all, exact, 1e-4);

  // With a state that remembers x, and one that is constant; over a gap; and at one time twice.
  const Model several = parse_model(lines + "state was = 0\nnext was = x\nstate c = 3\nnext c = c");
  const FilterResult joint =
      smooth(several, one_run({1, 3, 3, 4, 5, 6}, {0.3, -2.2, kMissing, 0.8, 0.01, 1.4}), {},
             {.order = 5});
  EXPECT_EQ(joint.runs[0].most_pieces, 1);
  EXPECT_NEAR(joint.means[0], exact[0][0], 2e-3);
  EXPECT_NEAR(joint.means[4], exact[1][0], 2e-3);
  EXPECT_NEAR(joint.means[5], 3, 1e-12);
  EXPECT_NEAR(std::sqrt(joint.covariances[13]), exact[1][1], 2e-3);
}

TEST(Smooth, WithNoNoiseEveryRowFollowsFromTheLast) {
  const Model model = parse_model(R"(input push
      state x ~ Normal(0, 100)
      state v ~ Normal(0, 100)
      dx = v * dt
      dv = push * dt
      observe y ~ Normal(x, 1))");
  const Data data = one_run({1, 2, 4}, {1, 2.5, 6}, {0, 0, 1});
  const FilterResult last = filter(model, data);
  const FilterResult all = smooth(model, data);
  EXPECT_NEAR(all.means[1], last.means[5] - 2, 1e-9);
  EXPECT_NEAR(all.means[0], last.means[4] - 3 * (last.means[5] - 2) - 2, 1e-9);
  EXPECT_NEAR(all.covariances[0],
              last.covariances[8] - 6 * last.covariances[9] + 9 * last.covariances[11], 1e-9);
}

TEST(Smooth, RevivesALightMode) {
  // The sign is hidden until the last row, and the start favours the wrong one.
  const Model model = parse_model(R"(state x ~ Normal(2, 1)
      next x ~ Normal(2 * tanh(x), 0.1)
      observe y ~ Normal(x^2 + where(t > 4, 3 * x, 0), 0.2))");
  const std::vector<double> y{3.5, 4, 3, 3.8, -2.1};
  const auto exact = grid_smoother(
      y, -5, 8, [](double x) { return Normal(2, 1).log_density(x); },
      [](double from, double to) { return Normal(2 * std::tanh(from), 0.1).log_density(to); },
      [](double x, double seen) {
        return Normal(x * x + (seen < 0 ? 3 * x : 0), 0.2).log_density(seen);
      });
  const Data data = one_run({1, 2, 3, 4, 5}, y);
  const FilterResult result = smooth(model, data, {}, {}, {.distributions = true});
  expect_moments(result, exact, 0.02);
  EXPECT_LT(result.distributions[0].marginal().quantile(0.99), 0);
  EXPECT_GT(filter(model, data).means[0], 1);
}

TEST(Smooth, FollowsJumpsWithinARange) {
  const Model model = parse_model(R"(state x in [0, inf) ~ Normal(1, 1)
      next x ~ Mixture(0.8, Normal(x, 0.04), Normal(x, 1))
      observe y ~ Poisson(4 * x))");
  const std::vector<double> y{1, 0, 2, 12, 9, kMissing, 3};
  const auto step = [](double from, double to) {
    const auto part = [&](double variance, auto of) { return of(Normal(from, variance)); };
    const auto density = [&](const auto& law) { return std::exp(law.log_density(to)); };
    const auto inside = [](const auto& law) { return 1 - law.cdf(0.0); };
    return std::log((0.8 * part(0.04, density) + 0.2 * part(1, density)) /
                    (0.8 * part(0.04, inside) + 0.2 * part(1, inside)));
  };
  const auto exact = grid_smoother(
      y, 0, 8, [](double x) { return Normal(1, 1).log_density(x); }, step,
      [](double x, double seen) { return Poisson(4 * x).log_density(seen); });
  expect_moments(smooth(model, one_run({1, 2, 3, 4, 5, 6, 7}, y)), exact, 0.02);
}

TEST(Smooth, ALongTapeChangesNothing) {
  // The rows that split the gap leave the same law, and the whole gap needs several windows.
  const Model& model = builtin_model("double-well");
  const FilterOptions options{.max_step = 1e-3};
  const FilterResult whole = smooth(model, one_run({0.1, 3.5}, {0, 5}), {0.3, 3}, options);
  const FilterResult split = smooth(
      model, one_run({0.1, 1, 2, 3, 3.5}, {0, kMissing, kMissing, kMissing, 5}), {0.3, 3}, options);
  EXPECT_NEAR(whole.means[0], split.means[0], 0.01 * std::sqrt(split.covariances[0]));
}

TEST(Smooth, EndsAsTheFilterDoesAndLeavesOtherRunsIntact) {
  const Model& model = builtin_model("double-well");
  Data data = one_run({0.1, 0.2, 0.3}, {1, 0, 2});
  const FilterResult alone = smooth(model, data);
  data.add_run({0.1, 0.2}, {1, -1});
  data.add_run({}, {});
  const FilterResult filtered = filter(model, data);
  const FilterResult both = smooth(model, data);
  EXPECT_TRUE(std::equal(alone.means.begin(), alone.means.end(), both.means.begin()));
  EXPECT_EQ(both.means[2], filtered.means[2]);
  EXPECT_EQ(both.covariances[2], filtered.covariances[2]);
  EXPECT_EQ(both.runs[0].log_likelihood, filtered.runs[0].log_likelihood);
  EXPECT_EQ(both.runs[1].status, Status::kImpossibleObservation);
  EXPECT_TRUE(std::isnan(both.means[3]) && both.runs[2].ok());
  EXPECT_REFUSED(smooth(model, data, {}, FilterOptions::paper()),
                 "its smoother has only the default");
}

TEST(Smooth, AStudyScoresIt) {
  const StudyResult result = study(builtin_model("ou"), {.runs = 64, .steps = 30, .smooth = true});
  EXPECT_LT(result.smoothed_abs_error.mean, 0.95 * result.abs_error.mean);
  EXPECT_GT(result.smoothed_abs_error.mean, 0.7 * result.abs_error.mean);
}

TEST(Forecast, OfALinearModelIsTheKalmanFilters) {
  const Data data = with_forecast(one_run({1, 3}, {0.5, 1.5}), 2);
  EXPECT_EQ(data.times, (std::vector<double>{1, 3, 5, 7}));
  const Estimates exact =
      kalman_filter(reference::linear_model(models::LocalLevel{}, {}), Series(data));
  const Model& model = builtin_model("local-level");
  const Predictions predicted = predictions(model, data, {}, {}, {detail::normal_cdf(2.0)});
  const double variance = exact.variance(3, 0) + 1;
  EXPECT_NEAR(predicted.means[3], exact.mean(3, 0), 1e-7);
  EXPECT_NEAR(predicted.variances[3], variance, 1e-7);
  EXPECT_NEAR(predicted.quantiles[3], exact.mean(3, 0) + 2 * std::sqrt(variance), 1e-7);

  BatchFilter stream(model, 1);
  stream.predict(1);
  stream.update({0.5});
  EXPECT_NEAR(stream.forecast({2, 11}).covariances[1], exact.variance(0, 0) + 10, 1e-7);
  EXPECT_REFUSED(stream.forecast({0.5}), "time");
  stream.predict(3);
  stream.update({1.5});
  EXPECT_NEAR(stream.means()[0], exact.mean(1, 0), 1e-7);
  EXPECT_REFUSED(with_forecast(one_run({1, 2}, {0, 0}, {1, 1}), 3),
                 "a forecast needs 1 for each of its 3 rows");
}

TEST(Predictions, OfEveryLawMatchItsSimulation) {
  constexpr std::size_t kPaths = 40'000;
  for (const std::string law :
       {"Normal(exp(x), 0.01)", "LogNormal(x, 0.1)", "StudentT(9, x, 1)", "Poisson(30 * exp(x))",
        "NegativeBinomial(5 * exp(x), 3)", "Binomial(12, Logit(x))", "Bernoulli(Logit(x + 1))"}) {
    const Model model = parse_model("state x ~ Normal(0, 0.2)\nobserve y ~ " + law);
    std::vector<double> draws = simulate(model, {.runs = kPaths, .steps = 1}).data.observations;
    const Predictions found = predictions(model, one_run({1}, {kMissing}), {}, {}, {0.1, 0.8});
    double squares = 0;
    for (const double y : draws) squares += square(y - found.means[0]);
    EXPECT_NEAR(std::reduce(draws.begin(), draws.end()) / kPaths, found.means[0],
                0.02 * std::sqrt(found.variances[0]))
        << law;
    EXPECT_NEAR(squares / kPaths / found.variances[0], 1, 0.06) << law;
    for (const auto& [probability, quantile] :
         {std::pair{0.1, found.quantiles[0]}, {0.8, found.quantiles[1]}}) {
      const auto share = [&](double limit) {
        return double(std::ranges::count_if(draws, [&](double y) { return y <= limit; })) / kPaths;
      };
      EXPECT_LT(share(quantile - 1e-9), probability + 0.007) << law;
      EXPECT_GT(share(quantile), probability - 0.007) << law;
      EXPECT_EQ(quantile == std::floor(quantile), draws[0] == std::floor(draws[0])) << law;
    }
  }
}

// It then goes in blocks.
TEST(LongSeries, IsSmoothedByMomentsAsByKalman) {
  const Model& model = builtin_model("ou");
  const Data data = simulated(model, 1, 33'000);
  const FilterResult found = smooth(model, data, {}, {.order = 4, .method = Method::kMoments});
  const FilterResult exact = smooth(model, data);
  EXPECT_EQ(found.runs[0].method, Method::kMoments);
  double worst = 0;
  for (std::size_t k = 0; k < exact.means.size(); ++k)
    worst = std::max({worst, std::abs(found.means[k] - exact.means[k]),
                      std::abs(found.covariances[k] - exact.covariances[k])});
  EXPECT_LT(worst, 1e-8);
}

}  // namespace
}  // namespace momenta::testing
