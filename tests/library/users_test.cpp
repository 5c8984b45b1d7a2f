// Doses, limits of detection, angles, exact observations, and runs with their own starts.
#include <numbers>

#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using reference::one_run;
constexpr double kHalfTurn = std::numbers::pi;

/// The log density of y under a law that does not depend on the state.
double log_density_of(const std::string& law, double y) {
  return filter(parse_model("state x ~ Normal(0, 1)\nobserve y ~ " + law), one_run({0}, {y}))
      .runs[0]
      .log_likelihood;
}

struct Dosed {
  static constexpr int kStates = 1, kInputs = 1;
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Normal(0.0, 1.0);
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(0.5 * x[0], 0.0);
  }
  template <class T>
  Vector<T, 1> after(const Vector<T, 1>& x, const Context<T>& c) const {
    return {x[0] + c.input(0)};
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Independent(Censored(Normal(x[0], 1.0), -1e3),
                       ZeroInflated(0.3, Mixture(0.5, Poisson(2.0), Poisson(5.0))));
  }
};

TEST(After, ADoseFollowsItsRowEvenAMissingOne) {
  const Data data =
      one_run({1, 2, 3}, {kMissing, kMissing, kMissing, kMissing, 3, kMissing}, {8, 0, 100});
  // The last state is 2 + x0 / 8, and is seen with a variance of 1.
  const FilterResult filtered = filter(model_of<Dosed>(), data);
  EXPECT_NEAR(filtered.means[0], 0, 1e-9);
  EXPECT_NEAR(filtered.means[1], 4, 1e-9);
  EXPECT_NEAR(filtered.means[2], 2 + 1.0 / 65, 1e-4);
  EXPECT_NEAR(smooth(model_of<Dosed>(), data).means[0], 4.0 / 65, 2e-3);
  const auto [distance, noise] = check_with_particles(model_of<Dosed>(), data, filtered, 20'000)[0];
  EXPECT_LT(distance.mean, 0.05);
  const std::vector<double> path =
      simulate(model_of<Dosed>(), {.steps = 2, .inputs = {8, 0}}).states;
  EXPECT_NEAR(path[1], 0.5 * (path[0] + 8), 1e-12);
  EXPECT_REFUSED(filter(model_of<Dosed>(), data, {}, FilterOptions::paper()),
                 "not moments, as the model has an `after`; not mesh, as it has only the default");
}

TEST(After, AllLinesActAtOnce) {
  const Model model =
      parse_model("state a = 1\nstate b = 2\nafter a = b\nafter b = a\nobserve y ~ Normal(a, 1)");
  const FilterResult result = filter(model, one_run({1, 2}, {0, 0}), {}, one_piece());
  EXPECT_EQ(result.means, (std::vector<double>{1, 2, 2, 1}));
}

TEST(MoreLaws, HaveTheirClosedForms) {
  const double poisson = std::exp(-3.0);
  const std::vector<std::tuple<std::string, double, double>> cases{
      {"Gamma(3, 2)", 5, std::log(25 * std::exp(-2.5) / 16)},
      {"Gamma(1e14, 1e-14)", 1, -0.5 * std::log(2 * kHalfTurn * 1e-14)},
      {"Censored(Normal(0, 1), -1, 2)", -7, std::log(detail::normal_cdf(-1.0))},
      {"Censored(Normal(0, 1), -inf, 2)", 2, std::log(detail::normal_cdf(-2.0))},
      {"Censored(Normal(100, 1), 0, inf)", 0,
       -5000 - std::log(100 * std::sqrt(2 * kHalfTurn)) + std::log1p(-1e-4 + 3e-8)},
      {"Censored(Gamma(1, 2), 0, 400)", 500, -200},
      {"Censored(Poisson(3), -inf, 2)", 2, std::log(1 - 4 * poisson)},
      {"Censored(Binomial(60, 0.25), -inf, 60)", 60, 60 * std::log(0.25)},
      {"Censored(StudentT(1, 0, 1), -inf, 1e9)", 1e9, -std::log(1e9 * kHalfTurn)},
      {"ZeroInflated(0.2, Poisson(3))", 0, std::log(0.2 + 0.8 * poisson)},
      {"ZeroInflated(0.2, Poisson(3))", 1, std::log(0.8 * 3 * poisson)},
      {"ZeroInflated(0.2, Gamma(1, 1))", 0, std::log(0.2)},
      {"Mixture(0.25, Normal(0, 1), Normal(0, 4))", 80,
       std::log(0.75) + Normal(0, 4).log_density(80.0)},
      {"WrappedNormal(3.1, 0.01)", -3.1 + 8 * kHalfTurn,
       Normal(3.1, 0.01).log_density(2 * kHalfTurn - 3.1)}};
  for (const auto& [law, y, expected] : cases)
    EXPECT_NEAR(log_density_of(law, y), expected, 1e-8) << law;
  for (const double variance : {2.9, 3.1}) {
    double sum = 0;
    for (int turn = -9; turn <= 9; ++turn)
      sum += std::exp(Normal(0, variance).log_density(3 + 2 * kHalfTurn * turn));
    EXPECT_NEAR(log_density_of("WrappedNormal(0, " + std::to_string(variance) + ")", 3),
                std::log(sum), 1e-5);
  }
  EXPECT_REFUSED(log_density_of("Mixture(0.5, Poisson(1), Normal(0, 1))", 0), "must be alike");
  EXPECT_REFUSED(log_density_of("Censored(Normal(0, 1), 2, 1)", 0),
                 "the lower must be below the upper");
}

TEST(MoreLaws, AreSimulatedPredictedAndTransformedAlike) {
  constexpr std::size_t kPaths = 2000;
  for (const std::string law :
       {"Gamma(0.7, exp(x))", "Censored(Normal(x, 1), -0.5, 1)",
        "Censored(Poisson(3 * exp(x)), 1, 5)", "ZeroInflated(0.3, LogNormal(x, 0.1))",
        "Mixture(0.3, Normal(x, 0.1), Normal(3, 1))", "WrappedNormal(3 + x, 0.5)"}) {
    const Model model = parse_model("state x ~ Normal(0, 0.1)\nobserve y ~ " + law);
    const Data data = simulate(model, {.runs = kPaths, .steps = 1}).data;
    const Predictions found = predictions(model, one_run({1}, {kMissing}), {}, {}, {0.6});
    double sum = 0;
    double squares = 0;
    double under = 0;
    for (const double y : data.observations) {
      const double miss =
          law.starts_with("Wrapped") ? wrapped(y - found.means[0]) : y - found.means[0];
      sum += miss / kPaths;
      squares += square(miss) / kPaths;
      under += found.means[0] + miss <= found.quantiles[0] + 1e-9 ? 1.0 / kPaths : 0;
    }
    EXPECT_NEAR(sum, 0, 0.08 * std::sqrt(found.variances[0])) << law;
    EXPECT_NEAR(squares / found.variances[0], 1, 0.2) << law;
    EXPECT_NEAR(under, 0.6, law.find("Poisson") == std::string::npos ? 0.04 : 0.2) << law;
    std::vector<double> transforms =
        residuals(model, simulate(model, {.runs = 200, .steps = 1}).data);
    std::ranges::sort(transforms);
    for (const int k : {10, 60, 140, 190}) EXPECT_NEAR(transforms[k], k / 200.0, 0.1) << law;
  }
}

TEST(MoreLaws, HugeCountsAreDrawn) {
  const Model model = parse_model("state x = 0\nobserve y ~ Poisson(1e16)");
  double squares = 0;
  for (const double y : simulate(model, {.runs = 4000, .steps = 1}).data.observations)
    squares += square(y - 1e16) / 4000;
  EXPECT_NEAR(squares / 1e16, 1, 0.08);
}

TEST(Angles, ACompassPassesThroughHalfATurn) {
  const Model model = parse_model(
      "state h in circle ~ WrappedNormal(0, 100)\ndh = 0.1 * dW\nobserve y ~ WrappedNormal(h, "
      "0.01)");
  const Data data = one_run({0, 1, 2}, {kMissing, 3.1, -3.1});
  const FilterResult result = filter(model, data);
  EXPECT_FALSE(result.runs[0].inaccurate);
  EXPECT_NEAR(result.covariances[0], square(kHalfTurn) / 3, 0.05);
  EXPECT_NEAR(result.log_likelihoods[1], -std::log(2 * kHalfTurn), 0.02);
  const double move = 2 * kHalfTurn - 6.2;
  EXPECT_NEAR(result.means[2], 3.1 + 2 * move / 3 - 2 * kHalfTurn, 2e-3);
  EXPECT_NEAR(result.covariances[2], 0.02 / 3, 3e-4);
  EXPECT_NEAR(wrapped(smooth(model, data).means[1] - 3.1), move / 3, 2e-3);
  EXPECT_LE(std::ranges::max(simulate(model, {.runs = 50, .steps = 2}).states), kHalfTurn);
}

TEST(Exact, AMovingAverageIsSmoothedToItsDigits) {
  // y = e + 0.8 e', so the first noise is known as well as a regression on all y tells.
  const Model model = parse_model(R"(state a ~ Normal(0, 1)
      state b ~ Normal(0, 0.64)
      next a, b ~ MultivariateNormal([b, 0], [[1, 0.8], [0.8, 0.64]])
      observe y = a)");
  const Data data = reference::even_run(200, 1, {0.5, -1, 2});
  const FilterResult result = smooth(model, data);
  EXPECT_NEAR(result.means[0], 0.5, 1e-12);
  EXPECT_NEAR(result.covariances[0], 0, 1e-12);
  EXPECT_NEAR(result.covariances[3], 0.64 * 0.64 * (1 - 0.64), 1e-7);
  EXPECT_NEAR(result.log_likelihoods[0], Normal(0, 1.64).log_density(0.5), 1e-12);
}

TEST(Exact, AVarianceMayBeZeroAndAFitMayGetThere) {
  const Model model = parse_model(R"(param noise = 0.5 in [0, inf)
      state x ~ Normal(0, 1)
      next x ~ Normal(x, 1)
      observe y ~ Normal(x, noise))");
  const Data data = one_run({1, 2, 3, 4, 5}, {1, 2, 3, 4, 5});
  const double exact = Normal(0, 2).log_density(1.0) + 4 * Normal(0, 1).log_density(1.0);
  EXPECT_NEAR(filter(model, data, {0}).runs[0].log_likelihood, exact, 1e-12);
  const Fit found = fit(model, data).fits[0];
  EXPECT_TRUE(found.converged && found.estimates[0].value == 0) << found.cause;
  EXPECT_NEAR(found.log_likelihood, exact, 1e-3);
}

TEST(Starts, EachRunMayHaveItsOwn) {
  for (const char* range : {"", " in (-1e3, 1e3)"}) {
    const Model model = parse_model(std::string("state x") + range +
                                    " ~ Normal(t, 1)\ndx = dW\nobserve y ~ Normal(x, 1)");
    Data data = one_run({5}, {kMissing});
    data.add_run({-1}, {kMissing});
    data.starts = {2, -1};
    const FilterResult result = filter(model, data);
    EXPECT_NEAR(result.means[0], 2, 1e-6);
    EXPECT_NEAR(result.covariances[0], 4, 1e-3);
    EXPECT_NEAR(result.means[1], -1, 1e-6);
    data.starts = {6, -1};
    EXPECT_REFUSED(filter(model, data), "must not be before t0");
  }
}

}  // namespace
}  // namespace momenta::testing
