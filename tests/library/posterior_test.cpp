// Priors, profiles, the posterior and reports, against closed forms.
#include <numbers>
#include <random>

#include "src/text/message.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

constexpr double kZ = 1.959963984540054;  ///< The normal law's 97.5% point.

/// With the rows 1, 2, 3 and 6: their mean is 3, and their squares about it add up to 14.
const Data& four_rows() {
  static const Data data{{0, 4}, {1, 2, 3, 4}, {1, 2, 3, 6}, {}};
  return data;
}

Model plain_model(const std::string& parameters, const std::string& sensor = "Normal(m + x, 1)") {
  return parse_model(parameters + "\nstate x = 0\nobserve y ~ " + sensor);
}

Posterior posterior_of(const Model& model, const Data& data, SampleOptions options = {}) {
  options.filter.execution.backend = Backend::kCpu;
  Posterior found = sample(model, data, {}, options).posteriors.at(0);
  EXPECT_TRUE(found.trusted) << found.cause;
  return found;
}

void expect_summary(const PosteriorSummary& found, double mean, double sd) {
  EXPECT_NEAR(found.mean, mean, 0.03 * sd);
  EXPECT_NEAR(found.sd, sd, 0.05 * sd);
}

TEST(Posterior, IsTheConjugateOneWithItsEvidenceAndReports) {
  const Posterior found =
      posterior_of(plain_model("param m = 0 ~ Normal(1, 0.25)\nreport e = exp(m)"), four_rows());
  // The precision is 4 + 4, and the mean (4 × 1 + 4 × 3) / 8.
  const double sd = std::sqrt(1.0 / 8);
  expect_summary(found.summaries[0], 2, sd);
  EXPECT_NEAR(found.summaries[0].lower, 2 - kZ * sd, 0.05 * sd);
  EXPECT_NEAR(found.summaries[0].upper, 2 + kZ * sd, 0.05 * sd);
  const double mean = std::exp(2 + 1.0 / 16);
  expect_summary(found.summaries[1], mean, mean * std::sqrt(std::expm1(1.0 / 8)));
  EXPECT_NEAR(found.log_evidence, -2 * std::log(2 * std::numbers::pi) - 7 - 4 - 0.5 * std::log(2),
              0.005);
  ASSERT_EQ(found.draws.size(), 8000);
  EXPECT_DOUBLE_EQ(found.draws[1], std::exp(found.draws[0]));
  EXPECT_NEAR(found.log_likelihoods[0],
              -2 * std::log(2 * std::numbers::pi) - 7 - 2 * square(found.draws[0] - 3), 1e-9);
}

TEST(Priors, AreWhatAParameterThatTheDataIgnoresIsDrawnFrom) {
  const std::vector<std::tuple<std::string, double, double>> cases{
      {"= 9 ~ Uniform(-1, 3)", 1, 4 / std::sqrt(12)},
      {"= -1 ~ Exponential(2)", 2, 2},
      {"= 0.5 ~ Beta(2, 6)", 0.25, std::sqrt(12.0 / 64 / 9)},
      {"= 1 in (0, inf) ~ Gamma(3, 2)", 6, std::sqrt(12)},
      {"= 1 ~ LogNormal(0, 0.04)", std::exp(0.02), std::exp(0.02) * std::sqrt(std::expm1(0.04))},
      {"= 0 ~ StudentT(12, 1e6, 2)", 1e6, 2 * std::sqrt(1.2)},
      {"= 0 in [0, inf) ~ Normal(0, 1)", std::sqrt(2 / std::numbers::pi),
       std::sqrt(1 - 2 / std::numbers::pi)},
      {"= 0 ~ Mixture(0.25, Normal(-3, 1), Normal(1, 1))", 0, 2},
      {"= 0 ~ Normal(2 * a, 9)", 2, 5},
      {"= 0.5 in (0, inf) ~ Uniform(0, exp(a / 8))", std::exp(5.0 / 32) / 2,
       std::sqrt(std::exp(0.375) / 3 - std::exp(5.0 / 16) / 4)}};
  for (const auto& [line, mean, sd] : cases) {
    SCOPED_TRACE(line);
    const Model model = plain_model("param a = 0 ~ Normal(1, 4)\nparam b " + line, "Normal(x, 1)");
    const Posterior found = posterior_of(model, {{0, 1}, {1}, {0}, {}});
    expect_summary(found.summaries[1], mean, sd);
    EXPECT_NEAR(found.log_evidence, -0.5 * std::log(2 * std::numbers::pi), 0.02);
  }
}

TEST(Priors, MayBeGivenBesideAModelAndAreChecked) {
  const Model model =
      plain_model("param s = 2\nparam m = 0 ~ Normal(100, 1)\nparam k = 1 in (0, 2)");
  expect_summary(
      posterior_of(model, four_rows(), {.priors = {{"m", "Normal(s / 2, 0.25)"}}}).summaries[0], 2,
      std::sqrt(0.125));
  const auto with = [&](const std::string& name, const std::string& law) {
    sample(model, four_rows(), {}, {.priors = {{name, law}}});
  };
  EXPECT_REFUSED(with("m", "Poisson(3)"), "must be a continuous law");
  EXPECT_REFUSED(with("m", "Normal(k, 1)"), "unknown name 'k'");
  EXPECT_REFUSED(with("m", "Normal(t, 1)"), "only numbers and earlier parameters");
  EXPECT_REFUSED(with("m", "Nromal(0, 1)"), "did you mean 'Normal'");
  EXPECT_REFUSED(with("m", "Normal(0, 0)"), "has no variance");
  EXPECT_REFUSED(with("m", "Uniform(2, 1)"), "the upper of Uniform is 1");
  EXPECT_REFUSED(with("m", ""), "the prior given for m");
  EXPECT_REFUSED(with("k", "Normal(50, 1)"), "next to no mass in its range");
  EXPECT_REFUSED(sample(model, four_rows(), {}, {.free = {"s"}}), "s is free, but has no prior");
  EXPECT_REFUSED(sample(plain_model("param m = 0"), four_rows()), "has a prior");
  EXPECT_REFUSED(plain_model("param m = 1 ~ Gamma(1, 1) in (0, 2)"),
                 "the range goes before the prior");
  EXPECT_REFUSED(fit(plain_model("param m = 0"), four_rows(), {}, {.map = true}),
                 "no free parameter has a prior");
}

TEST(Priors, MoveAFitToThePosteriorsMode) {
  const Model model = plain_model("param m = 0 ~ Normal(1, 0.25)\nreport e = exp(m)");
  const Fit found = fit(model, four_rows(), {}, {.map = true}).fits[0];
  EXPECT_NEAR(found.estimates[0].value, 2, 1e-3);
  EXPECT_NEAR(found.estimates[0].std_error, std::sqrt(0.125), 1e-4);
  EXPECT_NEAR(found.log_prior, Normal(1.0, 0.25).log_density(2), 0.01);
  EXPECT_NEAR(found.log_likelihood, -2 * std::log(2 * std::numbers::pi) - 9, 0.01);
  EXPECT_NEAR(found.reports[0].std_error, std::exp(2) * std::sqrt(0.125), 0.01);
  EXPECT_NEAR(fit(model, four_rows()).fits[0].estimates[0].value, 3, 1e-3);
  const Fit cut =
      fit(model, four_rows(), {}, {.map = true, .priors = {{"m", "Uniform(1, 2)"}}}).fits[0];
  EXPECT_EQ(cut.estimates[0].precision, Precision::kOnBound);
  EXPECT_NEAR(cut.estimates[0].value, 2, 1e-3);
}

const Model& level_with_priors() {
  static const Model model = parse_model(
      "param q = 0.3 in (0, inf) ~ LogNormal(-1, 0.5)\nparam r = 1 in (0, inf) ~ Gamma(4, 0.25)\n"
      "state x ~ Normal(0, 1)\nnext x ~ Normal(0.8 * x, q)\nobserve y ~ Normal(x, r)");
  return model;
}

TEST(Posterior, OnBorrowedMeshesIsTheKalmanFiltersWhateverTheThreads) {
  const Data data = simulated(level_with_priors(), 3, 8);
  const auto by = [&](Method method, int threads) {
    return posterior_of(level_with_priors(), data,
                        {.pooled = true,
                         .draws = 1000,
                         .filter = {.execution = {.threads = threads}, .method = method}});
  };
  const Posterior exact = by(Method::kKalman, 1);
  const Posterior found = by(Method::kMesh, 1);
  for (const int j : {0, 1})
    expect_summary(found.summaries[j], exact.summaries[j].mean, exact.summaries[j].sd);
  EXPECT_NEAR(found.log_evidence, exact.log_evidence, 0.02);
  EXPECT_EQ(by(Method::kMesh, 3).draws, found.draws);
}

// Over data that is drawn from the prior and the model, the truth's rank among the draws is uniform
// (Talts et al. 2018).
// Nothing sees the second state, which is there only to be split.
TEST(Posterior, InPiecesIsTheKalmanFiltersFromAFewHundredLikelihoods) {
  const std::string level =
      "param q = 0.5 in (0, inf) ~ LogNormal(0, 0.5)\nstate x ~ Normal(0, 1)\n"
      "next x ~ Normal(x, q)\nobserve y ~ Normal(x, 1)\n";
  const Posterior exact = posterior_of(parse_model(level), four_rows());
  const Posterior found = posterior_of(
      parse_model(level + "state z ~ Normal(1, 0.1)\nnext z ~ Normal(z - z^2 / 4, 0.1)"),
      four_rows(), {.filter = {.method = Method::kPieces}});
  expect_summary(found.summaries[0], exact.summaries[0].mean, exact.summaries[0].sd);
  EXPECT_NEAR(found.log_evidence, exact.log_evidence, 0.01);
  EXPECT_LT(found.evaluations, 1000);
}

TEST(Posterior, IsCalibrated) {
  constexpr std::size_t kRuns = 100;
  std::mt19937 random(25);
  Parameters truths;
  for (std::size_t run = 0; run < kRuns; ++run)
    truths.insert(truths.end(), {std::lognormal_distribution(-1.0, std::sqrt(0.5))(random),
                                 std::gamma_distribution(4.0, 0.25)(random)});
  const SampleResult found =
      sample(level_with_priors(), simulated(level_with_priors(), kRuns, 20, truths), {},
             {.draws = 200, .starts = 1});
  for (const std::size_t j : {0, 1}) {
    std::vector<double> ranks(kRuns);
    for (std::size_t run = 0; run < kRuns; ++run) {
      for (std::size_t at = j; at < 400; at += 2)
        ranks[run] += found.posteriors[run].draws[at] < truths[2 * run + j] ? 0.005 : 0;
    }
    std::ranges::sort(ranks);
    for (std::size_t k = 0; k < kRuns; ++k)
      EXPECT_NEAR(ranks[k], (double(k) + 0.5) / kRuns, 0.163) << j;  // Kolmogorov's 1% point.
  }
}

// A parameter with a normal prior that enters linearly is just one more state.
TEST(Posterior, AveragedStatesAreThoseOfTheModelWithTheParameterAsAState) {
  const std::string rest =
      "state x ~ Normal(0, 1)\nnext x ~ Normal(x + drift, 0.1)\nobserve y ~ Normal(x, 1)\nreport "
      "ahead = x + 2 * drift";
  const Model model = parse_model("param drift = 0 ~ Normal(0, 1)\n" + rest);
  const Model whole = parse_model("state drift ~ Normal(0, 1)\n" + rest);
  const Data data = with_forecast(four_rows(), 3);
  const AveragedResult found =
      smooth_over(model, data, sample(model, data).parameter_draws(), {}, {{0.1}, true});
  const FilterResult exact = smooth(whole, data, {}, {}, {.distributions = true});
  const StateReports reports = state_reports(whole, data, exact, {}, {0.1});
  const Predictions predicted = predictions(whole, data, {}, {}, {0.1});
  for (std::size_t row = 0; row < data.times.size(); ++row) {
    const double sd = std::sqrt(exact.covariances[4 * row + 3]);
    EXPECT_NEAR(found.states.means[row], exact.means[2 * row + 1], 0.02 * sd);
    EXPECT_NEAR(std::sqrt(found.states.covariances[row]), sd, 0.02 * sd);
    EXPECT_NEAR(found.quantiles[row], exact.distributions[row].marginal(1).quantile(0.1),
                0.05 * sd);
    const double spread = std::sqrt(reports.variances[row]);
    EXPECT_NEAR(found.reports.means[row], reports.means[row], 0.03 * spread);
    EXPECT_NEAR(found.reports.quantiles[row], reports.quantiles[row], 0.05 * spread);
    if (row < 4) continue;  // Before the end, the parameter has seen later rows.
    EXPECT_NEAR(found.predictions.variances[row], predicted.variances[row],
                0.04 * predicted.variances[row]);
    EXPECT_NEAR(found.predictions.quantiles[row], predicted.quantiles[row],
                0.05 * std::sqrt(predicted.variances[row]));
  }
  EXPECT_REFUSED(smooth_over(model, data, {{"drift"}, {{1}, {2}}}), "draws for 2 runs");
}

TEST(Reports, OfTheStatesHaveTheirLawsUnderEachMethod) {
  const Model model = parse_model(
      "input u\nstate x ~ Normal(0, 0.5)\nobserve y ~ Normal(x, 0.5)\n"
      "report size = u * exp(x)\nreport high = where(x > 1, 1, 0)\nreport line = t - 2 * x");
  const Data data{{0, 1}, {3}, {1}, {10}};
  for (const Method method : {Method::kKalman, Method::kMoments, Method::kMesh, Method::kPieces}) {
    SCOPED_TRACE(name_of(method));
    // x ~ N(1/2, 1/4)
    const StateReports found = state_reports(
        model, data, filter(model, data, {}, {.method = method}, {.distributions = true}), {},
        {0.975});
    const double mean = 10 * std::exp(0.625);
    EXPECT_NEAR(found.means[0], mean, 0.01);
    EXPECT_NEAR(found.variances[0], mean * mean * std::expm1(0.25), 0.3);
    EXPECT_NEAR(found.quantiles[0], 10 * std::exp(0.5 + 0.5 * kZ), 0.3);
    EXPECT_NEAR(found.means[1], 0.158655, 0.002);
    EXPECT_EQ(found.quantiles[1], 1);
    EXPECT_NEAR(found.means[2], 2, 1e-4);
    EXPECT_NEAR(found.quantiles[2], 2 + kZ, 0.01);
  }
  EXPECT_REFUSED(parse_model("state x = 0\nreport run = x"), "the name of a column");
  EXPECT_EQ(parse_model("param report = 1\nstate x = report\nobserve y ~ Normal(x, report)")
                .info()
                .states,
            1);
}

Profile profile_of(const Model& model, const Data& data = four_rows(),
                   const ProfileOptions& options = {}) {
  Profile found = profile(model, data, {}, options).profiles.at(0);
  EXPECT_EQ(found.cause, "");
  return found;
}

TEST(Profile, OfANormalSampleHasItsClosedForm) {
  const Profile found = profile_of(plain_model(
      "param m = 0\nparam v = 1 in (0, inf)\nreport sd = sqrt(v)\nreport e = exp(m / 4)",
      "Normal(m + x, v)"));
  // The deviance of m is 4 log(1 + (m - 3)² / 3.5), and that of v is 4 (3.5 / v - 1 - log(3.5 /
  // v)).
  const double reach = std::sqrt(3.5 * std::expm1(kZ * kZ / 4));
  EXPECT_NEAR(found.curves[0].lower, 3 - reach, 0.005);
  EXPECT_NEAR(found.curves[0].upper, 3 + reach, 0.005);
  EXPECT_NEAR(found.curves[3].upper, std::exp((3 + reach) / 4), 0.005);
  const auto deviance = [](double v) { return 4 * (3.5 / v - 1 - std::log(3.5 / v)); };
  for (const double v : {found.curves[1].lower, found.curves[1].upper,
                         square(found.curves[2].lower), square(found.curves[2].upper)})
    EXPECT_NEAR(deviance(v), kZ * kZ, 0.02);
  const ProfileCurve& curve = found.curves[1];
  EXPECT_GE(curve.values.size(), 9);
  EXPECT_TRUE(std::ranges::is_sorted(curve.values));
  for (std::size_t k = 0; k < curve.values.size(); ++k)
    EXPECT_NEAR(2 * (found.fit.log_likelihood - curve.log_likelihoods[k]),
                deviance(curve.values[k]), 1e-3);
  EXPECT_NEAR(profile_of(plain_model("param m = 0"), four_rows(), {.confidence = 0.6826895})
                  .curves[0]
                  .upper,
              3.5, 1e-3);
  EXPECT_REFUSED(profile(plain_model("param m = 0"), four_rows(), {}, {.confidence = 95}),
                 "confidence is 95");
}

TEST(Profile, StartsFromABoundAndEndsAtOne) {
  // ℓ = -2 (m - 3)²
  const ProfileCurve on = profile_of(plain_model("param m = 5 in [4, inf)")).curves[0];
  EXPECT_EQ(on.lower, 4);
  EXPECT_NEAR(on.upper, 3 + std::sqrt(1 + kZ * kZ / 4), 0.003);
  const Profile near = profile_of(plain_model("param m = 5 in (2.5, inf)\nreport twice = 2 * m"));
  EXPECT_EQ(near.curves[0].lower, 2.5);
  EXPECT_NEAR(near.curves[1].lower, 5, 0.01);
  EXPECT_NEAR(near.curves[0].upper, 3 + kZ / 2, 0.003);
}

TEST(Profile, OfAFlatDirectionIsOpenWhileWhatIsDeterminedIsNot) {
  const Profile sum = profile_of(plain_model("param a = 0\nparam b = 1\nreport m = a + b"));
  EXPECT_EQ(sum.curves[0].lower, -kInfinity);
  EXPECT_EQ(sum.curves[1].upper, kInfinity);
  EXPECT_NEAR(sum.curves[2].upper, 3 + kZ / 2, 0.005);
  const Profile product =
      profile_of(plain_model("param a = 1 in (0, inf)\nparam b = 1 in (0, 2)\nreport m = a * b"));
  EXPECT_NEAR(product.curves[0].lower, (3 - kZ / 2) / 2, 0.005);
  EXPECT_EQ(product.curves[0].upper, kInfinity);
  EXPECT_EQ(product.curves[1].lower, 0);
  EXPECT_NEAR(product.curves[2].lower, 3 - kZ / 2, 0.005);
}

TEST(Profile, StartsAgainFromAHigherMaximum) {
  const Model model = plain_model("param m = -1", "Density(-(m^2 - 1)^2 + 0.3 * m + 0 * y)");
  EXPECT_GT(profile_of(model, {{0, 1}, {1}, {0}, {}}).curves[0].estimate, 1);
}

TEST(TimeLimit, EndsEachSearchWithTheBestSoFar) {
  const Model& model = level_with_priors();
  const Data data = simulated(model, 1, 20);
  std::vector<double> heard;
  const BestSoFar listener = [&](std::size_t /*run*/, double value,
                                 std::span<const double> /*at*/) { heard.push_back(value); };
  const double top = fit(model, data, {5, 5}, {.filter = {.execution = {.best_so_far = &listener}}})
                         .fits[0]
                         .log_likelihood;
  EXPECT_TRUE(std::ranges::is_sorted(heard));
  EXPECT_NEAR(heard.back(), top, 1e-3);

  const FilterOptions late{.execution = {.time_limit = 1e-9}};
  const Fit cut = fit(model, data, {5, 5}, {.filter = late}).fits[0];
  EXPECT_TRUE(cut.unfinished && !cut.converged);
  EXPECT_EQ(cut.log_likelihood, heard[0]);
  EXPECT_TRUE(profile(model, data, {}, {{.filter = late}}).profiles[0].unfinished);
  const Posterior rough = sample(model, data, {}, {.filter = late}).posteriors[0];
  EXPECT_TRUE(rough.unfinished && !rough.trusted && !rough.draws.empty());
  const Model& well = builtin_model("double-well");
  const RunSummary coarse =
      filter(well, simulated(well, 1, 20), {}, {.execution = late.execution, .tolerance = 1e-8})
          .runs[0];
  EXPECT_TRUE(coarse.ok() && coarse.inaccurate && coarse.unfinished);
  EXPECT_FALSE(filter(model, data, {}, late).runs[0].unfinished);
  EXPECT_REFUSED(filter(model, data, {}, {.execution = {.time_limit = 0}}), "time-limit is 0");
}

}  // namespace
}  // namespace momenta::testing
