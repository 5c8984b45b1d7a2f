// The filtering law, streaming, and residuals.
#include <algorithm>
#include <complex>

#include "tests/library/support.hpp"
#include "tests/library/test_models.hpp"

namespace momenta::testing {
namespace {

Distribution last_law(const Model& model, const Data& data, const Parameters& parameters = {},
                      const FilterOptions& options = {}) {
  return filter(model, data, parameters, options, {.distributions = true}).distributions.back();
}

TEST(Distribution, OfACorrelatedGaussian) {
  const Data data = reference::patchy_run();
  const Estimates exact =
      kalman_filter(reference::linear_model(models::ConstantVelocity{}), Series(data));
  const double a = exact.variance(7, 0);
  const double b = exact.variance(7, 1);
  const double c = exact.covariance(7, 0, 1);
  for (const auto& [frame, tolerance] : {std::pair{Frame::kWhitened, 3e-6}, {Frame::kAxes, 1e-2}}) {
    const Distribution law =
        last_law(builtin_model("constant-velocity"), data, {}, {.frame = frame});
    EXPECT_NEAR(law.moment({1, 1}), c + exact.mean(7, 0) * exact.mean(7, 1), tolerance);
    EXPECT_NEAR(law.moment({2, 2}, MomentKind::kCentral), a * b + 2 * c * c, tolerance);
    EXPECT_NEAR(law.moment({0, 4}, MomentKind::kScaled), 3, tolerance);
    EXPECT_NEAR(law.expectation([](auto x) { return std::exp(x[1]); }),
                std::exp(exact.mean(7, 1) + b / 2), tolerance);
    const std::complex<double> exponent(-(4 * a - 4 * c + b) / 2,
                                        2 * exact.mean(7, 0) - exact.mean(7, 1));
    EXPECT_LT(std::abs(law.characteristic_function({2, -1}) - std::exp(exponent)), tolerance);
    EXPECT_NEAR(law.marginal(1).quantile(0.975), exact.mean(7, 1) + 1.959963985 * std::sqrt(b),
                tolerance);
    EXPECT_NEAR(law.marginal(0).density(0.3),
                std::exp(Normal(exact.mean(7, 0), a).log_density(0.3)), tolerance);
  }
}

TEST(Distribution, OfABimodalLaw) {
  const Distribution law =
      last_law(builtin_model("double-well"), reference::one_run({0}, {kMissing}));
  const Normal left(-0.5, 0.05);
  const Normal right(0.5, 0.05);
  for (const double x : {-0.9, -0.4, 0.0, 0.6}) {
    EXPECT_NEAR(law.marginal().density(x),
                (std::exp(left.log_density(x)) + std::exp(right.log_density(x))) / 2, 1e-3);
    EXPECT_NEAR(law.marginal().quantile((left.cdf(x) + right.cdf(x)) / 2), x, 1e-3);
    EXPECT_NEAR(law.characteristic_function({5 * x}).real(),
                std::cos(2.5 * x) * std::exp(-0.625 * x * x), 1e-7);
  }
  const Moments<double> scaled = law.moments(MomentKind::kScaled);
  const Rule again = moment_quadrature(1, 10, {&scaled, 1})[0];
  for (int j = 0; j < 10; ++j) EXPECT_NEAR(again.nodes[j], law.rule().nodes[j], 1e-7);
}

TEST(Distribution, OfAPointAndOfAFailedRun) {
  const Model& model = builtin_model("ou");
  Distribution point;
  for (const Method method : {Method::kKalman, Method::kMoments}) {
    point = last_law(model, reference::one_run({0}, {1}), model.parameters({{"v0", 0}, {"m0", 3}}),
                     {.method = method});
    EXPECT_EQ(point.marginal().quantile(0.1), 3);
    EXPECT_NEAR(point.moment({3}), 27, 1e-12);
  }
  EXPECT_REFUSED(point.moment({20}), "at most 19");
  EXPECT_REFUSED(point.marginal().quantile(1), "probability is 1");
  const Distribution none = last_law(builtin_model("double-well"), reference::one_run({1}, {-1}));
  EXPECT_TRUE(none.empty());
  EXPECT_REFUSED(none.mean(), "the distribution is empty");
}

TEST(BatchFilter, GivesWhatTheWholeSeriesFilterGives) {
  for (const char* name : {"double-well", "count-regression", "prey-predator"}) {
    const Model& model = builtin_model(name);
    const std::size_t d = model.info().states;
    const Data data = simulated(model, 11, 6);
    const FilterResult whole = filter(model, data);
    BatchFilter stream(model, 11);
    for (std::size_t k = 0; k < 6; ++k) {
      std::vector<double> y;
      std::vector<double> inputs;
      for (std::size_t run = 0; run < 11; ++run) {
        const reference::Row row = Series(data, run)[k];
        y.push_back(row.observation[0]);
        inputs.insert(inputs.end(), row.inputs.begin(), row.inputs.end());
      }
      stream.predict(data.times[k], inputs);
      EXPECT_EQ(stream.update(y)[10], whole.log_likelihoods[60 + k]) << name;
      EXPECT_EQ(stream.means()[10 * d], whole.means[(60 + k) * d]);
      EXPECT_EQ(stream.distribution(10).covariance()[0], whole.covariances[(60 + k) * d * d]);
    }
    EXPECT_EQ(stream.summaries()[3].log_likelihood, whole.runs[3].log_likelihood);
  }
}

TEST(BatchFilter, ARunThatOutgrowsItsMomentsByDegreesGoesOnToPieces) {
  const Model& model = builtin_model("pendulum");
  const Data data = simulate(model, {.steps = 16}).data;
  const FilterResult whole = filter(model, data, {}, {.tolerance = 3e-3});
  BatchFilter stream(model, 1);
  for (std::size_t k = 0; k < 16; ++k) {
    stream.predict(data.times[k]);
    stream.update({data.observations[k]});
    ASSERT_FALSE(stream.summaries()[0].inaccurate) << k;
    EXPECT_NEAR(stream.means()[0], whole.means[2 * k], 0.02 * std::sqrt(whole.covariances[4 * k]));
  }
  EXPECT_EQ(stream.summaries()[0].method, Method::kPieces);
}

TEST(BatchFilter, SurvivesARefusalAndAFailedRun) {
  BatchFilter stream(builtin_model("double-well"), 2);
  EXPECT_NEAR(stream.covariances()[0], 0.3, 1e-15);
  stream.predict({0.1, 0.2});
  stream.update({1, 1});
  const std::vector<double> before = stream.means();
  EXPECT_REFUSED(stream.predict(0.15), "run 1, row 0: time is 0.15");
  EXPECT_REFUSED(stream.update({1}), "observations has 1 values");
  EXPECT_EQ(stream.means(), before);
  EXPECT_TRUE(std::isnan(stream.update({-1, 1})[0]));
  stream.predict(0.3);
  EXPECT_EQ(stream.summaries()[0].status, Status::kImpossibleObservation);
  EXPECT_EQ(stream.summaries()[0].failed_at, 1);
  EXPECT_TRUE(stream.summaries()[1].ok());
}

template <class M>
void expect_kalman_residuals(const Data& data, const Parameters& parameters, double tolerance) {
  const auto exact = kalman_filter(reference::linear_model(M{}, parameters), Series(data));
  for (const Method method : {Method::kKalman, Method::kMoments}) {
    const std::vector<double> found =
        residuals(model_of<M>(), data, parameters, {.method = method});
    for (std::size_t k = 0; k < found.size(); ++k) {
      ASSERT_EQ(std::isnan(found[k]), std::isnan(data.observations[k]));
      if (std::isnan(found[k])) continue;
      EXPECT_NEAR(found[k],
                  Normal(exact.observation_means[k], exact.observation_variances[k])
                      .cdf(data.observations[k]),
                  method == Method::kKalman ? 1e-10 : tolerance);
    }
  }
}

TEST(Residuals, AgreeWithTheKalmanFilter) {
  expect_kalman_residuals<models::OrnsteinUhlenbeck>(reference::awkward_run(), {}, 1e-6);
  expect_kalman_residuals<models::LocalLevel>(reference::even_run(6, 1, {0.2, 1, -0.4}),
                                              {1, 1e-8, 0, 1}, 1e-3);
  expect_kalman_residuals<models::ConstantVelocity>(reference::patchy_run(), {1, 1, 1e-6, 1}, 2e-3);
}

TEST(Residuals, AreUniformUnderTheRightModelAlone) {
  const Model& model = builtin_model("double-well");
  const Data data = simulated(model, 4, 400);
  const auto distance = [&](const Parameters& parameters) {
    std::vector<double> u = residuals(model, data, parameters);
    std::sort(u.begin(), u.end());
    double largest = 0;
    for (std::size_t k = 0; k < u.size(); ++k)
      largest = std::max(largest, std::abs(u[k] - (k + 0.5) / 1600));
    return largest * 40;
  };
  EXPECT_LT(distance({3, 3}), 1.63);  // Kolmogorov's 99% point.
  EXPECT_GT(distance({3, 0.3}), 4);
}

TEST(Distribution, QuantilesInvertTheDistributionFunction) {
  const Model& model = builtin_model("benes-bernoulli");
  const FilterResult result =
      filter(model, simulated(model, 2, 50), {}, {}, {.distributions = true});
  for (const Distribution& law : result.distributions) {
    const Marginal marginal = law.marginal();
    for (const double probability : {1e-200, 1e-9, 0.025, 0.4, 0.5, 0.9, 1 - 1e-9})
      ASSERT_NEAR(marginal.cdf(marginal.quantile(probability)) / probability, 1, 1e-9)
          << probability;
  }
}

}  // namespace
}  // namespace momenta::testing
