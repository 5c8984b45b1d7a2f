// The method `mesh`, against the Kalman filter, the grid filter and closed forms.
#include <numbers>

#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using reference::one_run;

FilterOptions on_mesh(FilterOptions options = {}) {
  options.method = Method::kMesh;
  return options;
}

const Model& ricker() {
  static const Model model = parse_model(R"(param rate = 3.8
      state x ~ Normal(1, 0.25)
      next x ~ Normal(rate + x - exp(x), 0.09)
      observe y ~ Poisson(10 * exp(x)))");
  return model;
}

/// Bounds that no mass reaches make a chain of a diffusion that would be stepped exactly.
constexpr std::array kWithAndWithoutBounds{"state x", "state x in [-50, 50]"};

double distance(const FilterResult& found, const FilterResult& exact) {
  double worst = 0;
  for (std::size_t k = 0; k < exact.means.size(); ++k) {
    const double deviation = std::sqrt(exact.covariances[k]);
    worst = std::max({worst, std::abs(found.means[k] - exact.means[k]) / deviation,
                      std::abs(std::sqrt(found.covariances[k]) / deviation - 1)});
  }
  return std::max(worst, std::abs(found.runs[0].log_likelihood - exact.runs[0].log_likelihood) / 2);
}

TEST(Mesh, MeetsEachToleranceOnLinearModels) {
  const Data data = one_run({0, 0.3, 1, 1.01, 2.5}, {0.4, -0.2, kMissing, 1.5, 1});
  for (const std::string drift : {"-0.7 * x", "(exp(-40 * cos(2 * t)^2) - (1 + sin(t)) * x)"}) {
    const std::string rest = " ~ Normal(0, 1)\ndx = " + drift + R"( * dt + 0.5 * dW
        after x = x + 0.3
        observe y ~ Normal(x, 0.2))";
    const Model linear = parse_model("state x" + rest);
    for (const char* state : kWithAndWithoutBounds) {
      const Model model = parse_model(state + rest);
      for (const double tolerance : {1e-2, 2e-3}) {
        const FilterOptions options = on_mesh({.tolerance = tolerance});
        const FilterResult found = filter(model, data, {}, options);
        EXPECT_FALSE(found.runs[0].inaccurate) << state << rest;
        EXPECT_LT(distance(found, filter(linear, data)), tolerance) << state << rest;
      }
      EXPECT_LT(distance(smooth(model, data, {}, on_mesh()), smooth(linear, data)), 0.01) << state;
    }
  }
}

// Its smoother then works in blocks, and the log-likelihood's errors add up.
// The state's logarithm is an Ornstein-Uhlenbeck process, which the Kalman filter takes.
TEST(Mesh, ReachesWhereTheStateIsBetweenRowsThoughNoRowFindsItThere) {
  const Data data = one_run({2, 4, 6}, {2.4, 2.9, 3});
  for (const auto& [start, factor] : {std::pair{5.0, 1.0}, {200, 1}, {5, 0.1}, {5, 8}}) {
    const std::string head = "param start = 1\nparam factor = 1\n";
    const Model logs = parse_model(head + R"(state u = log(start)
          du = (0.5 * (log(20) - u) - 0.005) * dt + 0.1 * dW
          after u = u + log(factor)
          observe y ~ Normal(u, 0.1))");
    const Model model = parse_model(head + R"(state n in (0, inf) = start
          dn = 0.5 * n * log(20 / n) * dt + 0.1 * n * dW
          after n = factor * n
          observe y ~ Normal(log(n), 0.1))");
    const FilterResult exact = filter(logs, data, {start, factor});
    for (const double tolerance : {1e-2, 1e-3}) {
      const FilterResult found =
          filter(model, data, {start, factor}, on_mesh({.tolerance = tolerance}));
      for (std::size_t k = 0; k < 3; ++k) {
        EXPECT_NEAR(
            found.means[k], std::exp(exact.means[k] + exact.covariances[k] / 2),
            2 * std::max(tolerance, found.runs[0].error_estimate) * std::sqrt(found.covariances[k]))
            << start << " " << factor << " " << tolerance << " " << k;
      }
    }
  }
}

TEST(Mesh, FollowsAMapThatIsFarAwayBetweenTwoRows) {
  const Data data = one_run({2, 4, 6}, {0.1, -0.1, 0});
  const std::string rest =
      " ~ Normal(0, 0.01)\nnext x ~ Normal(30 - x, 0.01)\nobserve y ~ Normal(x, 1)";
  const FilterResult found =
      filter(parse_model("state x in [-500, 500]" + rest), data, {}, on_mesh());
  ASSERT_TRUE(found.runs[0].ok());
  EXPECT_LT(distance(found, filter(parse_model("state x" + rest), data)), 0.01);
}

TEST(Mesh, SmoothsALongSeries) {
  const Model& model = builtin_model("local-level");
  const Data data = simulated(model, 1, 3000);
  EXPECT_LT(distance(smooth(model, data, {}, on_mesh()), smooth(model, data)), 0.01);
}

TEST(Mesh, GivesQuantilesAndResiduals) {
  const Model model = parse_model(R"(state x in (0, inf) = 2
      dx = 0.3 * x * dt + 0.4 * x * dW
      observe y ~ LogNormal(log(x), 0.09))");
  const double centre = std::log(2) + 0.3 - 0.08;
  const FilterResult result =
      filter(model, one_run({1}, {kMissing}), {}, on_mesh(), {.distributions = true});
  const Marginal marginal = result.distributions[0].marginal();
  for (const double z : {-2.0, 0.0, 2.0}) {
    EXPECT_NEAR(marginal.quantile(detail::normal_cdf(z)), std::exp(centre + 0.4 * z),
                0.02 * std::sqrt(result.covariances[0]));
  }
  EXPECT_NEAR(residuals(model, one_run({1}, {std::exp(centre + 0.5)}), {}, on_mesh())[0],
              detail::normal_cdf(1.0), 3e-3);
}

TEST(Mesh, GivesARunTheSameBitsInAnyBatch) {
  const Model cir = parse_model(R"(state v in [0, inf) ~ Normal(1, 1)
      dv = (1 - v) * dt + 1.5 * sqrt(v) * dW
      observe y ~ Poisson(3 * v))");
  for (const Model* model : {&ricker(), &cir}) {
    Data data = simulated(*model, 11, 8);
    data.observations[11] = -1;
    const FilterResult all = smooth(*model, data, {}, on_mesh({.execution = {.threads = 2}}));
    EXPECT_EQ(all.runs[1].status, Status::kImpossibleObservation);
    EXPECT_EQ(all.runs[1].failed_at, 3);
    for (const int run : {0, 2, 10}) {
      const auto own = [&](const std::vector<double>& values) {
        return std::vector(values.begin() + 8 * run, values.begin() + 8 * (run + 1));
      };
      const Data alone = one_run(own(data.times), own(data.observations));
      EXPECT_EQ(smooth(*model, alone, {}, on_mesh()).means, own(all.means)) << run;
    }
  }
}

TEST(Mesh, GivesARunTheSameGradientInAnyBatch) {
  const Data data = simulated(ricker(), 24, 8);
  const Data alone = one_run({data.times.begin(), data.times.begin() + 8},
                             {data.observations.begin(), data.observations.begin() + 8});
  const std::vector<std::string> by{"rate"};
  EXPECT_EQ(likelihood(ricker(), alone, {}, on_mesh(), by).gradients[0],
            likelihood(ricker(), data, {}, on_mesh(), by).gradients[0]);
}

// The variance of a count rests on a tail of its logarithm that moments do not have.
TEST(Mesh, PredictsForAnyMethod) {
  const Model model = parse_model("state x ~ Normal(0, 4)\nobserve y ~ Poisson(exp(x))");
  const double variance = std::exp(2) + std::exp(4) * std::expm1(4);
  for (const Method method : {Method::kAuto, Method::kMoments, Method::kPieces, Method::kLattice}) {
    const Predictions found = predictions(model, one_run({1}, {3}), {}, {.method = method});
    EXPECT_NEAR(found.variances[0], variance, 0.02 * variance);
    EXPECT_FALSE(found.runs[0].inaccurate);
  }
}

TEST(Mesh, IsMadeAgainWhenAStreamOutgrowsIt) {
  const Model model = parse_model(R"(state x ~ Normal(0, 1)
      next x ~ Normal(x + 2, 0.25)
      observe y ~ StudentT(3, x, 0.3))");
  Data data = simulated(model, 1, 40);
  for (std::size_t k = 25; k < 40; ++k) data.observations[k] += 6;
  const FilterResult whole = filter(model, data, {}, {.tolerance = 1e-4});
  for (const Method method : {Method::kAuto, Method::kMesh}) {
    BatchFilter stream(model, 1, {}, {.method = method});
    for (std::size_t k = 0; k < 40; ++k) {
      stream.predict(data.times[k]);
      EXPECT_NEAR(stream.update({data.observations[k]})[0], whole.log_likelihoods[k], 0.02) << k;
      EXPECT_NEAR(stream.means()[0], whole.means[k], 0.01 * std::sqrt(whole.covariances[k])) << k;
    }
    EXPECT_FALSE(stream.summaries()[0].inaccurate);
    EXPECT_EQ(stream.summaries()[0].method, Method::kMesh);
    EXPECT_NEAR(stream.distribution(0).mean()[0], stream.means()[0], 1e-9);
    EXPECT_NEAR(stream.forecast({45}).covariances[0], whole.covariances[39] + 1.25, 0.02);
  }
}

// The bump lies between the nodes of every order.
TEST(Mesh, AuditsAStreamOfAMethodThatWasAskedFor) {
  const Model model = parse_model(R"(state x ~ Normal(0, 100)
      observe y ~ Poisson(0.1 + 20 * exp(-200 * (x - 3.1)^2)))");
  BatchFilter stream(model, 1, {}, {.method = Method::kMoments});
  stream.predict(1);
  stream.update({18});
  const RunSummary& run = stream.summaries()[0];
  EXPECT_TRUE(!run.ok() || run.inaccurate || std::abs(stream.means()[0] - 3.1) < 1e-3);
}

TEST(Mesh, GivesTheGradientAndTheFit) {
  const Model model = parse_model(R"(param rate = 0.5
      state x ~ Normal(0, 1)
      dx = -rate * x * dt + dW
      observe y ~ Normal(x, 0.2))");
  const Data data = simulated(model, 1, 60, {}, 1);
  const std::vector<std::string> free{"rate"};
  const double slope = likelihood(model, data, {}, {}, free).gradients[0];
  EXPECT_NEAR(likelihood(model, data, {}, on_mesh(), free).gradients[0], slope,
              1e-3 * std::abs(slope));
  const auto exact = fit(model, data, {}, {.free = free}).fits[0].estimates[0];
  const auto found = fit(model, data, {}, {.free = free, .filter = on_mesh()}).fits[0].estimates[0];
  EXPECT_NEAR(found.value, exact.value, 0.01 * exact.std_error);
  EXPECT_NEAR(found.std_error, exact.std_error, 0.01 * exact.std_error);
}

// Each kind of step has its own way back.
TEST(Mesh, GivesTheGradientOfItsOwnValues) {
  const std::string head = "param a = 0.7\nparam b = 0.4\nparam c = 0.3\n";
  const std::string seen = "\nobserve y ~ Normal(x + b / 4, c)";
  const Data even = one_run({1, 2, 3, 4, 7, 8}, {0.4, 1.2, kMissing, 1.5, 1, 0.2});
  const Data uneven = one_run({0, 0.3, 1, 1.01, 2.5, 3}, even.observations);
  const std::vector<std::pair<std::string, const Data*>> cases{
      {"state x ~ Normal(a, b)\nnext x ~ Normal(a * sin(x), b)" + seen, &even},
      {"state x ~ Normal(0, 1)\nnext x ~ Mixture(c, Normal(a * x + cos(t), b), Normal(0, a))" +
           seen,
       &even},
      {"state x ~ Gamma(3, a)\nnext x ~ Gamma(4 / b, b * sqrt(x) / 4)" + seen, &even},
      {"state x ~ Poisson(a)\nnext x ~ NegativeBinomial(a * x + b, 3 / c)" + seen, &even},
      {"state x = a\ndx = x * (a - x^2) * dt + b * dW" + seen, &uneven},
      {"state x in [0, inf) ~ Normal(1, b)\ndx = (a - x) * dt + b * sqrt(x) * dW" + seen, &even},
      {"state x ~ Normal(0, 1)\ndx = (a * sin(t) - x^3) * dt + dW\nafter x = x + 0.4" + seen,
       &uneven},
      {"state x ~ Normal(0, 1)\ndx = (b * t - a * x) * dt + dW" + seen, &uneven},
      {"state x ~ Normal(0, 1)\nnext x ~ Normal(a * x, b)\nobserve y = c * x^2 + x", &even}};
  for (const auto& [text, data] : cases) {
    const std::vector<GradientCheck> checks =
        check_gradient(parse_model(head + text), *data, {}, on_mesh(), {"a", "b", "c"});
    for (const GradientCheck& check : checks)
      EXPECT_TRUE(check.agrees()) << text << "\n" << check.gradient << " " << check.difference;
  }
}

// A point that crosses a node kinks the likelihood, so the answer is that of the exact filter.
TEST(Mesh, GivesTheGradientByADose) {
  const Model model = parse_model(R"(param dose = 0.4
      state x ~ Normal(0, 1)
      dx = -x * dt + dW
      after x = x + dose
      observe y ~ Normal(x, 0.3))");
  const Data data = one_run({0.5, 1, 1.5, 2}, {0.4, 1.2, 1.5, 1});
  const double slope = likelihood(model, data, {}, {}, {"dose"}).gradients[0];
  EXPECT_NEAR(likelihood(model, data, {}, on_mesh({.tolerance = 1e-4}), {"dose"}).gradients[0],
              slope, 0.01 * slope);
}

// A flat prior on a circle leaves the sensor's own law.
TEST(Mesh, WrapsOnACircle) {
  const Model model = parse_model(R"(state x in circle ~ WrappedNormal(0, 100)
      dx = dt + 0.2 * dW
      observe y ~ WrappedNormal(x, 0.01))");
  const FilterResult result = filter(model, one_run({1, 2}, {3, kMissing}), {}, on_mesh());
  EXPECT_FALSE(result.runs[0].inaccurate);
  EXPECT_NEAR(result.means[1], 4 - 2 * std::numbers::pi, 1e-4);
  EXPECT_NEAR(result.covariances[1], 0.05, 1e-4);
  EXPECT_NEAR(result.runs[0].log_likelihood, -detail::kLogTwoPi, 1e-4);
}

TEST(Mesh, SaysWhatItDoesNotTake) {
  const Data data = one_run({1}, {1});
  EXPECT_REFUSED(filter(builtin_model("pendulum"), data, {}, on_mesh()), "at most 1 state,");
  EXPECT_REFUSED(
      filter(parse_model("state x = 1\nnext x = x^2\nobserve y ~ Poisson(x)"), data, {}, on_mesh()),
      "exactly on a point");
}

}  // namespace
}  // namespace momenta::testing
