// Error control, and laws in pieces.
#include <numbers>

#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using reference::one_run;

/// Its sensor cannot see the sign, so its laws have two modes.
struct Growth {
  static constexpr int kStates = 1;
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Normal(0.0, 5.0);
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& c) const {
    return Normal(x[0] / 2 + 25 * x[0] / (1 + square(x[0])) + 8 * cos(1.2 * c.time), 10.0);
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(square(x[0]) / 20, 1.0);
  }
};

struct ChaoticMap {
  static constexpr int kStates = 1;
  static constexpr std::array kParameters{unbounded("log_rate", 3.8), positive("variance", 0.09)};
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Normal(1.0, 0.25);
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& c) const {
    return Normal(c[0] + x[0] - exp(x[0]), c[1]);
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Poisson(10 * exp(x[0]));
  }
};

struct RareLeaps {
  static constexpr int kStates = 1;
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Normal(0.0, 0.1);
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Mixture(0.9, Normal(0.9 * x[0], 0.01), Normal(0.9 * x[0], 4.0));
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(x[0], 0.04);
  }
};

const reference::Grid kGrowthGrid{-60, 60, 1200};

/// With one state, `auto` would take the mesh.
FilterOptions in_pieces(FilterOptions options = {}) {
  options.method = Method::kPieces;
  return options;
}

/// In the units of the tolerance.
double worst_error(const Estimates& found, const Estimates& exact) {
  const reference::Errors all = errors(found, exact);
  return std::max(all.mean, all.covariance / 2);
}

/// A tolerance below the one that must be `reached` may be reported as missed.
template <class M>
void expect_controlled(const reference::Grid& grid, std::size_t rows, double reached = 1e-4) {
  const Data data = simulated(model_of<M>(), 1, rows);
  const Estimates exact = grid_filter(M{}, {}, Series(data), grid);
  for (const double tolerance : {1e-2, 1e-3, 1e-4}) {
    const FilterResult result =
        filter(model_of<M>(), data, {}, in_pieces({.tolerance = tolerance}));
    const RunSummary& run = result.runs[0];
    EXPECT_TRUE(run.ok() && run.most_pieces > 1 && (!run.inaccurate || tolerance < reached))
        << tolerance;
    const double claimed = std::max(tolerance, run.inaccurate ? run.error_estimate : 0);
    EXPECT_LT(worst_error(estimates_of(result, data), exact), 2 * claimed);
    EXPECT_NEAR(run.log_likelihood, exact.log_likelihood(),
                std::max(3 * tolerance, run.inaccurate ? 1.5 * run.log_likelihood_error : 0));
  }
}

TEST(Pieces, MeetTheToleranceWithTwoModesOrSayByHowMuchTheyMiss) {
  expect_controlled<Growth>(kGrowthGrid, 25, 1e-2);
}

TEST(ErrorControl, AutoMeetsAToleranceThatPiecesMiss) {
  const Data data = simulated(model_of<Growth>(), 1, 25);
  const FilterResult result = filter(model_of<Growth>(), data, {}, {.tolerance = 1e-4});
  EXPECT_FALSE(result.runs[0].inaccurate);
  EXPECT_LT(
      worst_error(estimates_of(result, data), grid_filter(Growth{}, {}, Series(data), kGrowthGrid)),
      2e-4);
}

TEST(Pieces, MeetTheToleranceWithJumps) { expect_controlled<RareLeaps>({-16, 16, 800}, 30); }

TEST(Pieces, MeetTheToleranceOnADiffusion) {
  const Data data = one_run({0.01, 0.5, 3.5, 3.51, 6}, {2, 0, 4, 1, 0});
  const Estimates exact = grid_filter(models::DoubleWell{}, {}, Series(data), {-4, 4, 300});
  const FilterResult result =
      filter(builtin_model("double-well"), data, {}, in_pieces({.tolerance = 1e-3}));
  EXPECT_GT(result.runs[0].most_pieces, 1);
  EXPECT_LT(worst_error(estimates_of(result, data), exact), 2e-3);
}

TEST(Pieces, AreNotUsedNearAGaussian) {
  const Model& model = builtin_model("stochastic-volatility");
  const Data data = simulated(model, 1, 30);
  const FilterResult result = filter(model, data);
  EXPECT_EQ(result.runs[0].most_pieces, 1);
  EXPECT_LT(result.runs[0].error_estimate, 1e-3);
  EXPECT_EQ(result.means, filter(model, data, {}, one_piece()).means);
}

TEST(Pieces, FollowAThinRing) {
  // On the unit circle the prior's density is von Mises's, of concentration 1.
  const Model ring = parse_model(
      "state x ~ Normal(1, 1)\nstate y ~ Normal(0, 1)\nobserve r ~ Normal(x^2 + y^2, 1e-4)");
  const FilterResult result = filter(ring, one_run({0}, {1}));
  const double mean = std::cyl_bessel_i(1, 1) / std::cyl_bessel_i(0, 1);
  EXPECT_FALSE(result.runs[0].inaccurate);
  EXPECT_NEAR(result.means[0], mean, 0.01);
  EXPECT_NEAR(result.covariances[3], mean, 0.01);
  EXPECT_NEAR(result.log_likelihoods[0], std::log(std::cyl_bessel_i(0, 1) / 2) - 1, 0.02);
}

TEST(Pieces, FindASpikeOnAFlatFloor) {
  const Model model = parse_model(R"(param w = 1
      state x ~ Normal(0, 1)
      observe y ~ Density(log(0.2 + exp(-(y - x)^2 / (2 * w)) / sqrt(2 * pi * w))))");
  for (const double w : {1e-2, 1e-4, 1e-8}) {
    const double spike = std::exp(Normal(0, 1 + w).log_density(0.737));
    const FilterResult result = filter(model, one_run({0}, {0.737}), {w});
    EXPECT_NEAR(result.means[0], 0.737 / (1 + w) * spike / (spike + 0.2), 0.01) << w;
    EXPECT_NEAR(result.log_likelihoods[0], std::log(spike + 0.2), 0.02) << w;
  }
}

TEST(Pieces, SeeADriftThatJumps) {
  // The stationary law is Laplace's, with a variance of 1/2.
  const Model model = parse_model(
      "state x ~ Normal(0, 1)\ndx = where(x < 0, 1, -1) * dt + dW\nobserve y ~ Normal(x, 1)");
  const FilterResult result = filter(model, reference::even_run(15, 1, {kMissing}));
  EXPECT_FALSE(result.runs[0].inaccurate);
  EXPECT_NEAR(std::sqrt(2 * result.covariances.back()), 1, 0.02);
  double squares = 0;
  const Simulation paths = simulate(model, {.runs = 4000, .steps = 12, .dt = 1});
  for (std::size_t at = 11; at < paths.states.size(); at += 12) squares += square(paths.states[at]);
  EXPECT_NEAR(squares / 4000, 0.5, 0.06);
}

TEST(ErrorControl, AnOutlierThatSpoilsTheMomentsGoesOnToAnotherMethod) {
  for (const double outlier : {1e3, 1e4, 3e4, 1e5, 1e6}) {
    const Data data = one_run({1, 2, 3, 4}, {0, 0, outlier, 0});
    const Estimates exact =
        kalman_filter(reference::linear_model(models::LocalLevel{}, {}), Series(data));
    for (const FilterOptions& options : {FilterOptions{.order = 10}, {.method = Method::kPieces}}) {
      const FilterResult result = filter(builtin_model("local-level"), data, {}, options);
      EXPECT_TRUE(result.runs[0].ok() && !result.runs[0].inaccurate) << outlier;
      EXPECT_LT(worst_error(estimates_of(result, data), exact), 0.01) << outlier;
    }
  }
}

TEST(ErrorControl, ALimitOnPiecesIsKeptAndReported) {
  const Data data = simulated(model_of<Growth>(), 1, 25);
  const Estimates exact = grid_filter(Growth{}, {}, Series(data), kGrowthGrid);
  for (const int limit : {1, 12}) {
    const FilterOptions options{.tolerance = 1e-4, .max_pieces = limit};
    const FilterResult result =
        filter(model_of<Growth>(), data, {}, limit == 1 ? options : in_pieces(options));
    const RunSummary& run = result.runs[0];
    EXPECT_TRUE(run.ok() && run.inaccurate && run.most_pieces <= limit) << limit;
    EXPECT_GT(run.error_estimate, std::min(worst_error(estimates_of(result, data), exact), 1.0) / 5)
        << limit;
  }
  const StudyResult counted =
      study(model_of<Growth>(),
            {.runs = 8, .steps = 10, .filter = in_pieces({.tolerance = 1e-6, .max_pieces = 8})});
  EXPECT_EQ(counted.inaccurate, 8);
}

TEST(ErrorControl, AnotherPredictionIsOnlyEstimated) {
  const Data data = simulated(builtin_model("double-well"), 1, 10, {}, 0.1);
  const FilterResult result = filter(builtin_model("double-well"), data, {},
                                     {.prediction = Prediction::kEuler, .adaptive_steps = false});
  EXPECT_TRUE(result.runs[0].inaccurate && result.runs[0].most_pieces == 1);
  EXPECT_TRUE(std::isnan(
      filter(builtin_model("double-well"), data, {}, one_piece()).runs[0].error_estimate));
}

TEST(ErrorControl, RefusesBadLimits) {
  const Data data = one_run({1}, {0});
  EXPECT_REFUSED(filter(model_of<Growth>(), data, {}, {.tolerance = 0}), "tolerance is 0");
  EXPECT_REFUSED(filter(model_of<Growth>(), data, {}, {.tolerance = kMissing}), "tolerance is");
  EXPECT_REFUSED(filter(model_of<Growth>(), data, {}, {.max_pieces = -1}), "max-pieces is -1");
}

TEST(Pieces, BitsDependNeitherOnTheBatchNorOnThreads) {
  const Data data = simulated(model_of<Growth>(), 9, 8);
  const FilterResult all = filter(model_of<Growth>(), data, {}, {.execution = {Backend::kCpu, 2}});
  for (const std::size_t run : {0, 5, 8}) {
    const double* first = &data.observations[run * 8];
    const Data own = one_run({1, 2, 3, 4, 5, 6, 7, 8}, {first, first + 8});
    const FilterResult alone =
        filter(model_of<Growth>(), own, {}, {.execution = {Backend::kCpu, 1}});
    EXPECT_EQ(alone.means, estimates_of(all, data, run).means);
    EXPECT_EQ(alone.runs[0].error_estimate, all.runs[run].error_estimate);
  }
}

TEST(Pieces, Stream) {
  const Data data = simulated(model_of<Growth>(), 2, 15);
  const Estimates exact = grid_filter(Growth{}, {}, Series(data, 1), kGrowthGrid);
  BatchFilter stream(model_of<Growth>(), 2, {}, in_pieces());
  for (std::size_t k = 0; k < 15; ++k) {
    stream.predict(data.times[k]);
    const double gain = stream.update({data.observations[k], data.observations[15 + k]})[1];
    EXPECT_NEAR(gain, exact.log_likelihoods[k], 0.02);
    EXPECT_NEAR(stream.means()[1], exact.mean(k, 0), 0.02 * std::sqrt(exact.variance(k, 0)));
    EXPECT_NEAR(stream.distribution(1).mean()[0], stream.means()[1], 1e-9);
  }
  const RunSummary& run = stream.summaries()[1];
  EXPECT_TRUE(run.ok() && !run.inaccurate && run.most_pieces > 1);
  EXPECT_NEAR(run.log_likelihood, exact.log_likelihood(), 0.03);
}

TEST(Pieces, GiveTheirDistributionAndResiduals) {
  // x is log-normal a step later, and y is a copy of log x with a little noise.
  const Model model = parse_model(R"(state x ~ Normal(0, 1)
      state y = 0
      next x = exp(x / 2)
      next y ~ Normal(x, 0.01)
      observe z ~ Normal(x, 1e-6))");
  const FilterOptions options{.tolerance = 1e-4};
  const FilterResult result =
      filter(model, one_run({1, 2}, {kMissing, kMissing}), {}, options, {.distributions = true});
  ASSERT_GT(result.runs[0].most_pieces, 1);
  const Distribution& law = result.distributions[0];
  for (const double z : {-2.0, 0.0, 1.0, 2.0}) {
    EXPECT_NEAR(law.marginal(0).quantile(detail::normal_cdf(z)), std::exp(z / 2), 5e-3);
    EXPECT_NEAR(law.marginal(1).density(z), std::exp(Normal(0, 1.01).log_density(z)), 0.01);
  }
  EXPECT_NEAR(law.moment({3, 0}), std::exp(9.0 / 8), 0.01);
  EXPECT_NEAR(law.moment({1, 1}, MomentKind::kCentral), std::exp(0.125) / 2, 1e-3);
  EXPECT_NEAR(law.expectation([](auto x) { return std::cos(x[1]); }), std::exp(-0.505), 1e-3);
  EXPECT_NEAR(std::abs(law.characteristic_function({0, 2}) - std::exp(-2.02)), 0, 1e-3);
  EXPECT_NEAR(residuals(model, one_run({1}, {std::exp(0.5)}))[0], detail::normal_cdf(1.0), 3e-3);
}

TEST(Pieces, TakeOverWhenTheFilterFallsToTheOrderBelow) {
  const Model model = parse_model(R"(state x ~ Normal(0, 1)
      state y = 0
      next x = exp(x / 2)
      next y ~ Normal(x, 0.01)
      observe z ~ Normal(x, 1e-6))");
  const Data data = one_run({1}, {std::exp(0.5)});
  EXPECT_NEAR(filter(model, data).means[1], 1, 2e-3);
  EXPECT_TRUE(filter(model, data, {}, {.max_pieces = 1}).runs[0].inaccurate);
}

TEST(Pieces, GiveTheGradientAndTheFitOfAChaoticMap) {
  const Data data = simulated(model_of<ChaoticMap>(), 1, 40);
  const auto exact = [&](double rate) {
    return grid_filter(ChaoticMap{}, {rate, 0.09}, Series(data), {-130, 8, 2300}).log_likelihood();
  };
  const Fit found =
      fit(model_of<ChaoticMap>(), data, {3.5, 0.09}, {.free = {"log_rate"}, .filter = in_pieces()})
          .fits[0];
  ASSERT_TRUE(found.converged && !found.rough && !found.inaccurate) << found.cause;
  const auto [rate, error, precision] = found.estimates[0];
  const std::array values{exact(rate - error), exact(rate), exact(rate + error)};
  EXPECT_NEAR(values[2] - values[0], 0, 0.2);
  EXPECT_NEAR(2 * values[1] - values[0] - values[2], 1, 0.1);
  const Likelihoods scored =
      likelihood(model_of<ChaoticMap>(), data, {rate + error / 2, 0.09}, in_pieces(), {"log_rate"});
  EXPECT_GT(scored.runs[0].most_pieces, 1);
  EXPECT_NEAR(scored.gradients[0] * error, values[2] - values[1], 0.05);
  EXPECT_TRUE(
      std::ranges::all_of(check_gradient(model_of<ChaoticMap>(), data), &GradientCheck::agrees));
}

TEST(Pieces, AFitEndsOnABound) {
  // Counts that never vary leave nothing for the state's noise to explain.
  const Model model = parse_model(R"(param q = 0.5 in [0, inf)
      state x in [0, inf) ~ Normal(5, 1)
      next x ~ Normal(x, q)
      observe y ~ Poisson(x))");
  const Fit found = fit(model, reference::even_run(20, 1, {5})).fits[0];
  ASSERT_TRUE(found.converged) << found.cause;
  EXPECT_EQ(found.estimates[0].precision, Precision::kOnBound);
  EXPECT_EQ(found.estimates[0].value, 0);
}

TEST(Pieces, AFitFindsTheSameTopFromWhereTheRowsAreFarInItsTails) {
  const Model model = parse_model(R"(param beta = 1.8 in (0, inf)
      param gamma = 0.5 in (0, inf)
      state S in [0, 763] = 762
      state I in [0, 763] = 1
      dS = -S * I / 763 * (beta * dt + 0.3 * dW1)
      dI = S * I / 763 * (beta * dt + 0.3 * dW1) - gamma * I * dt + 0.15 * I * dW2
      observe y ~ NegativeBinomial(I, 50))");
  Data data;
  data.add_run({1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, {4, 9, 31, 88, 190, 270, 240, 170, 115, 66});
  const Fit near = fit(model, data).fits[0];
  const Fit far = fit(model, data, {4, 0.15}).fits[0];
  ASSERT_TRUE(near.converged && far.converged) << near.cause << far.cause;
  for (const int j : {0, 1})
    EXPECT_NEAR(far.estimates[j].value, near.estimates[j].value, 0.2 * near.estimates[j].std_error);
  EXPECT_LT(far.evaluations, 100);
}

TEST(Particles, AgreeWithARightAnswerWithinTheirNoiseAndNotWithAWrongOne) {
  const Model& model = builtin_model("ou");
  Data data = simulated(model, 1, 20, {}, 0.8);
  data.observations[3] = kMissing;
  const auto opinion = [&](const Parameters& used) {
    return check_with_particles(model, data, filter(model, data, used), 40'000)[0];
  };
  const auto [distance, noise] = opinion({});
  EXPECT_TRUE(noise.mean > 0.004 && noise.mean < 0.04) << noise.mean;
  EXPECT_LT(distance.mean, 3 * noise.mean);
  EXPECT_LT(distance.log_likelihood, 0.05);
  EXPECT_GT(opinion(model.parameters({{"mu", 0.3}})).distance.mean, 5 * noise.mean);
  EXPECT_REFUSED(check_with_particles(model, data, {}, 100), "the result is not that of this data");
}

}  // namespace
}  // namespace momenta::testing
