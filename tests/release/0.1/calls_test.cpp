// The library's calls, against closed forms.
#include "support.hpp"

namespace release::calls {

// A random walk from N(1, 2) with unit noises. At t = 1 it is N(1, 3), and given y = 3, N(2.5,
// 0.75).
const m::Model& walk() { return m::builtin_model("local-level"); }
const m::Parameters kWalk{1, 1, 1, 2};
const double kScore = log_normal(3, 1, 4);

TEST(Calls, FilterTakesAKalmanStepAndForecasts) {
  const m::Data data = one_run({1, 3}, {3, m::kMissing});
  m::DataView view;
  view.offsets = data.offsets;
  view.times = data.times;
  view.observations = data.observations;
  view.inputs = data.inputs;
  view.memory = m::Memory::kHost;
  const m::FilterResult result = m::filter(walk(), view, kWalk, {.order = 7});
  EXPECT_TRUE(view.runs() == 1 && result.order == 7 && result.backend == m::resolve_backend({}));
  EXPECT_TRUE(result.runs.at(0).ok() && result.runs[0].lowest_order == 7 &&
              result.distributions.empty());
  EXPECT_CLOSE(result.means, {2.5, 2.5});
  EXPECT_CLOSE(result.covariances, {0.75, 2.75});
  EXPECT_CLOSE({result.log_likelihoods.at(0), result.runs[0].log_likelihood}, {kScore, kScore});
  EXPECT_EQ(result.log_likelihoods.at(1), 0);
  EXPECT_TRUE(m::filter(walk(), data, kWalk, {}, {.means = false}).means.empty());
  EXPECT_CLOSE(m::filter(walk(), data, kWalk, {.t0 = 1}).means, {7.0 / 3, 7.0 / 3});

  const Values pit = m::residuals(walk(), data, kWalk, {}, 5);
  EXPECT_NEAR(pit.at(0), phi(1), 1e-3);
  EXPECT_TRUE(std::isnan(pit.at(1)));
  const m::ErrorEstimate error = m::estimate_error(walk(), data, kWalk, {}).at(0);
  EXPECT_CLOSE({error.lower_order.mean, error.halved_substeps.log_likelihood}, {0, 0});
  EXPECT_EQ(m::estimate_error(walk(), data).size(), 1U);
}

TEST(Calls, BatchFilterStreams) {
  m::BatchFilter first(walk(), 2, {1, 1, 1, 2, 1, 1, 3, 2}, {.order = 5});
  first.predict(1);
  EXPECT_CLOSE(first.update({3, m::kMissing}), {kScore, 0});
  m::BatchFilter batch(walk(), 1);
  batch = std::move(first);
  batch.predict(Values{2, 3}, {});
  EXPECT_THROW(batch.predict(0.5, {}), m::InvalidArgument);
  EXPECT_CLOSE(batch.means(), {2.5, 3});
  EXPECT_CLOSE(batch.covariances(), {1.75, 5});
  EXPECT_CLOSE(batch.distribution(1).mean(), {3});
  EXPECT_NEAR(batch.summaries().at(0).log_likelihood, kScore, 1e-6);
}

TEST(Calls, ADistributionIsTheGaussianPosterior) {
  const m::Distribution law =
      m::filter(walk(), one_run({1}, {3}), kWalk, {}, {.distributions = true}).distributions.at(0);
  const double sd = std::sqrt(0.75);
  EXPECT_CLOSE({law.mean().at(0), law.covariance().at(0)}, {2.5, 0.75});
  EXPECT_CLOSE({law.moment({2}), law.moment({2}, m::MomentKind::kCentral)}, {7, 0.75});
  const m::Moments<double> scaled = law.moments(m::MomentKind::kScaled);
  EXPECT_CLOSE({scaled.values.at(4), scaled.centre.at(0), scaled.scale.at(0)}, {3, 2.5, sd});
  EXPECT_NEAR(law.moments().values.at(1), 2.5, 1e-6);
  EXPECT_NEAR(law.expectation([](std::span<const double> x) { return x[0] * x[0]; }), 7, 1e-6);
  EXPECT_LT(std::abs(law.characteristic_function({1}) - std::polar(std::exp(-0.375), 2.5)), 1e-6);
  EXPECT_EQ(law.rule().status, m::Status::kOk);
  const m::Marginal marginal = law.marginal();
  EXPECT_CLOSE({marginal.density(3), marginal.cdf(3), law.marginal(0).quantile(phi(1))},
               {std::exp(log_normal(3, 2.5, 0.75)), phi(0.5 / sd), 2.5 + sd}, 1e-3);
  EXPECT_ANY_THROW(m::Distribution().mean());
}

TEST(Calls, QuadratureIsGaussHermite) {
  EXPECT_EQ(m::monomials(2, 2),
            (std::vector<std::vector<int>>{{0, 0}, {0, 1}, {1, 0}, {0, 2}, {1, 1}, {2, 0}}));
  const std::vector<m::Moments<double>> batch{{.values = {1, 0, 1, 0}, .centre = {5}, .scale = {2}},
                                              {{1, 0, -1, 0}}};
  const std::vector<m::Rule> rules = m::moment_quadrature(1, 2, batch);
  Values nodes = rules.at(0).nodes;
  std::sort(nodes.begin(), nodes.end());
  EXPECT_CLOSE(nodes, {3, 7});
  EXPECT_CLOSE(rules[0].weights, {0.5, 0.5});
  EXPECT_TRUE(rules.at(1).status == m::Status::kNotPositiveDefinite && rules[1].nodes.empty());
  EXPECT_EQ(m::moment_quadrature(1, 2, batch, {.frame = m::Frame::kWhitened}).at(0).order, 2);
}

TEST(Calls, LikelihoodHasGradientsAtManyParameters) {
  const m::Data data = one_run({1}, {3});
  const m::Likelihoods scores =
      m::likelihood(walk(), data, {1, 1, 1, 2, 1, 1, 3, 2}, {}, {"m0", "v0"});
  EXPECT_NEAR(scores.runs.at(0).log_likelihood, kScore, 1e-6);
  EXPECT_CLOSE(scores.gradients, {0.5, 0, 0, -0.125});
  EXPECT_FALSE(scores.rough.at(1));
  EXPECT_TRUE(m::likelihood(walk(), data).gradients.empty());
}

TEST(Calls, FitFindsTheMeanOfASample) {
  m::Data data = one_run({1, 2}, {1, 3});
  data.add_run({1, 2}, {4, 8}, {});
  const m::Parameters still = walk().parameters({{"level_var", 0}, {"v0", 1}});
  const m::FitResult each = m::fit(walk(), data, still, {.free = {"m0"}});
  const m::Fit& second = each.fits.at(1);
  EXPECT_TRUE(each.free.at(0) == "m0" && second.converged && second.evaluations > 0);
  EXPECT_EQ(second.estimates.at(0).precision, m::Precision::kRegular);
  EXPECT_CLOSE({second.estimates[0].value, second.estimates[0].std_error, second.correlations.at(0),
                second.log_likelihood},
               {6, std::sqrt(1.5), 1, log_normal(4, 6, 2) + log_normal(8, 5, 1.5)}, 1e-3);
  const m::FitResult pooled = m::fit(walk(), data, still, {.free = {"m0"}, .pooled = true});
  ASSERT_EQ(pooled.fits.size(), 1U);
  EXPECT_NEAR(pooled.fits[0].estimates.at(0).value, 4, 1e-3);
  EXPECT_EQ(m::fit(m::builtin_model("double-well"), one_run({0.1}, {0.5})).free.size(), 2U);
}

TEST(Calls, SimulateDrawsARunAlikeInAnyBatch) {
  const m::Simulation all =
      m::simulate(walk(), {.runs = 3, .steps = 2, .dt = 0.5, .t0 = 1, .seed = 9});
  const m::Simulation last =
      m::simulate(walk(), {.steps = 2, .dt = 0.5, .t0 = 1, .seed = 9, .first_run = 2});
  EXPECT_EQ(all.data.offsets, (std::vector<std::size_t>{0, 2, 4, 6}));
  EXPECT_EQ(last.data.times, (Values{1.5, 2}));
  EXPECT_EQ(last.states, (Values{all.states.at(4), all.states.at(5)}));
  EXPECT_EQ(all.statuses, std::vector(3, m::Status::kOk));
}

TEST(Calls, StudyMeetsTheory) {
  std::size_t done = 0;
  const m::StudyResult s = m::study(walk(),
                                    {.runs = 400,
                                     .steps = 1,
                                     .fit = true,
                                     .free = {"m0"},
                                     .progress = [&](std::size_t runs) { done = runs; }},
                                    kWalk);
  EXPECT_TRUE(done == 400 && s.runs == 400 && s.steps == 1 && s.failed == 0 && s.fits_failed == 0);
  EXPECT_NEAR(s.abs_error.mean, std::sqrt(1.5 / pi), 0.1);
  EXPECT_NEAR(s.abs_error.std_error, s.abs_error.spread / 20, 1e-12);
  EXPECT_NEAR(s.log_likelihood.mean, kScore, 0.15);
  EXPECT_NEAR(s.estimators.at(0).error.spread, 2, 0.3);
  EXPECT_NEAR(s.estimators[0].coverage, 0.95, 0.05);
  EXPECT_TRUE(m::study(walk(), {.runs = 2, .steps = 2}).estimators.empty());
}

TEST(Calls, MisuseThrowsAndAFailedRunIsData) {
  const m::FilterResult result =
      m::filter(m::builtin_model("double-well"), one_run({0.1, 0.2}, {1, 0.5}));
  const m::RunSummary& run = result.runs.at(0);
  EXPECT_TRUE(!run.ok() && run.status == m::Status::kImpossibleObservation && run.failed_at == 1);
  EXPECT_TRUE(std::isfinite(result.means.at(0)) && std::isnan(result.means.at(1)) &&
              std::isnan(run.log_likelihood));
  EXPECT_FALSE(m::describe(run.status).empty());
  EXPECT_THROW(m::builtin_model("no such model"), m::InvalidArgument);
  EXPECT_THROW(walk().parameters({{"noise_var", 0}}), m::InvalidArgument);
  EXPECT_THROW(walk().parameter_index("no such parameter"), m::InvalidArgument);
  EXPECT_THROW(m::filter(walk(), one_run({2, 1}, {0, 0})), m::InvalidArgument);
  EXPECT_EQ(m::resolve_backend({.backend = m::Backend::kCpu}), m::Backend::kCpu);
  EXPECT_EQ(m::device_count(), 0);  // These tests do not link momenta::cuda.
  EXPECT_THROW(m::resolve_backend({.backend = m::Backend::kCuda}), m::BackendError);
  EXPECT_STREQ(m::InvalidArgument("a").what(), m::BackendError("a").what());
}

}  // namespace release::calls
