// What the public headers gained after release 0.1.
#include <momenta/model_builder.hpp>
#include <momenta/model_file.hpp>
#include <momenta/more_laws.hpp>
#include <momenta/predictions.hpp>
#include <momenta/smooth.hpp>

#include "tests/release/0.1/support.hpp"

namespace release::library {

static_assert(int(m::Status::kLostDigits) == 12 && int(m::Status::kOutOfRange) == 13);
static_assert(int(m::Bound::kNeither) == 0 && int(m::Bound::kLower) == 1 &&
              int(m::Bound::kUpper) == 2);
static_assert(m::kNoTolerance == m::kInfinity && m::kLeastTolerance <= 1e-8 &&
              m::kMaxPieces >= 1 << 18 && m::kFewestParticles <= 8 &&
              m::kMostParticles >= 100'000'000);
static_assert(std::derived_from<m::Cancelled, std::runtime_error>);
static_assert(std::is_same_v<m::Progress, std::function<bool(double)>>);
static_assert(std::is_nothrow_move_constructible_v<m::ModelBuilder>);

constexpr m::Range kHalfOpen{0, 1, true, false, false};
static_assert(kHalfOpen.lower == 0 && kHalfOpen.upper == 1 && kHalfOpen.includes_lower &&
              !kHalfOpen.includes_upper && !kHalfOpen.is_circle && m::kCircle.is_circle);
static_assert(kHalfOpen.contains(0) && !kHalfOpen.contains(1) && m::Range{}.contains(-1e300));
static_assert(m::within("p", 0.5, kHalfOpen).except == m::Bound::kUpper);
static_assert(!m::Parameter{"p", 0.5, 0, 1, true, m::Bound::kLower}.range().contains(0));

constexpr m::FilterOptions kOptions{
    7, 0, {}, 3, true, 1, {}, {}, {}, {{}, 0, 0, nullptr, false, nullptr}, 0.5, 9};
static_assert(kOptions.tolerance == 0.5 && kOptions.max_pieces == 9 &&
              !kOptions.execution.progress);
static_assert(m::FilterOptions{}.tolerance == 0.01 && m::FilterOptions{}.max_pieces == 0);
constexpr m::RunSummary kSummary{m::Status::kOk, 0, 0, 0, false, 0, 0, 0.5, 3, true, 4};
static_assert(kSummary.error_estimate == 0.5 && kSummary.worst_row == 3 && kSummary.inaccurate &&
              kSummary.most_pieces == 4);
constexpr m::SecondOpinion kOpinion{{1, 2}, {3, 4}};
static_assert(kOpinion.distance.mean == 1 && kOpinion.noise.log_likelihood == 4);
constexpr m::GradientCheck kCheck{1, 2, 3};
static_assert(kCheck.gradient == 1 && kCheck.difference == 2 && kCheck.uncertainty == 3);

// A random walk from N(1, 2) with unit noises. Given y = 3 at t = 1 it is N(2.5, 0.75), and given
// also y = 0 at t = 2, N(10/11, 7/11) there and N(20/11, 6/11) at t = 1.
m::Model walk() {
  m::ModelBuilder builder("walk");
  const m::Expression q = builder.parameter(m::positive("q", 1));
  const m::Expression x = builder.state("x");
  builder.initial({x}, m::Normal(1.0, 2.0));
  builder.diffusion(x, 0, {sqrt(q)});
  builder.observe({"y"}, m::Normal(x, 1.0));
  builder.describe("a walk", 7, 0.5);
  return builder.build();
}

m::Data two_rows() { return one_run({1, 2}, {3, 0}); }

TEST(Library, SmoothsAndPredicts) {
  const m::FilterResult smoothed = m::smooth(walk(), two_rows(), {1}, {}, {.distributions = true});
  EXPECT_CLOSE(smoothed.means, {20.0 / 11, 10.0 / 11});
  EXPECT_CLOSE(smoothed.covariances, {6.0 / 11, 7.0 / 11});
  EXPECT_NEAR(smoothed.distributions[0].marginal(0).quantile(0.5), 20.0 / 11, 1e-6);
  EXPECT_LE(smoothed.runs[0].error_estimate, 0.01);
  EXPECT_FALSE(smoothed.runs[0].inaccurate);

  const m::Predictions predicted = m::predictions(walk(), two_rows(), {1}, {}, {phi(1)});
  EXPECT_CLOSE(predicted.means, {1, 2.5});
  EXPECT_CLOSE(predicted.variances, {4, 2.75});
  EXPECT_CLOSE(predicted.quantiles, {3, 2.5 + std::sqrt(2.75)}, 1e-3);
}

TEST(Library, ForecastsAndStartsEachRunAtItsOwnTime) {
  m::Data data = m::with_forecast(one_run({11}, {3}), 2, 0.5, {});
  data.starts = {10};
  EXPECT_EQ(m::DataView(data).starts.size(), 1U);
  EXPECT_CLOSE(m::filter(walk(), data).covariances, {0.75, 1.25, 1.75});

  m::BatchFilter stream(walk(), 1);
  stream.predict(1);
  stream.update({3});
  EXPECT_CLOSE(stream.forecast({2, 4}, {}, m::Outputs{}).covariances, {1.75, 3.75});
}

TEST(Library, ChecksItsAnswers) {
  const m::Model model = walk();
  const m::Data data = two_rows();
  const m::SecondOpinion opinion =
      m::check_with_particles(model, data, m::filter(model, data), 4000, {1}, {}, 5).at(0);
  EXPECT_LT(opinion.distance.mean, 0.2);
  EXPECT_GT(opinion.noise.mean, 0);

  // The derivative of log N(5; 1, 3 + q) at q = 1.
  const m::GradientCheck check = m::check_gradient(model, one_run({1}, {5}), {1}, {}, {"q"}).at(0);
  EXPECT_NEAR(check.gradient, 0.375, 1e-6);
  EXPECT_TRUE(check.agrees());

  const m::Fit fitted = m::fit(model, one_run({1}, {5})).fits.at(0);
  EXPECT_NEAR(fitted.estimates.at(0).value, 13, 0.1);
  EXPECT_TRUE(fitted.error_estimate <= 0.01 && !fitted.inaccurate);
  EXPECT_TRUE(std::isnan(
      m::filter(model, data, {}, {.tolerance = m::kNoTolerance}).runs[0].error_estimate));
  EXPECT_EQ(m::FilterOptions::paper().tolerance, m::kNoTolerance);
  EXPECT_GT(m::default_max_pieces(4), 1);
}

TEST(Library, StudiesTheSmoother) {
  const m::StudyResult result = m::study(walk(), {.runs = 50, .smooth = true});
  EXPECT_EQ(result.steps, 7U);
  EXPECT_EQ(result.inaccurate + result.split, 0U);
  EXPECT_LT(result.smoothed_abs_error.mean, result.abs_error.mean);
  EXPECT_GT(result.smooth_seconds, 0);
}

TEST(Library, ReportsProgressAndCanBeCancelled) {
  double last = -1;
  const m::Progress watch = [&](double share) { return (last = share) >= 0; };
  m::filter(walk(), two_rows(), {}, {.execution = {.progress = &watch}});
  EXPECT_EQ(last, 1);
  const m::Progress stop = [](double /*share*/) { return false; };
  EXPECT_THROW(m::filter(walk(), two_rows(), {}, {.execution = {.progress = &stop}}), m::Cancelled);
}

TEST(Library, ReadsModelFiles) {
  const m::ModelInfo info = m::read_model(RELEASE_FIXTURES "/herd.model").info();
  using Names = std::vector<std::string>;
  EXPECT_EQ(info.name, "herd");
  EXPECT_EQ(info.state_names, Names{"herd"});
  EXPECT_EQ(info.observation_names, Names{"count"});
  EXPECT_EQ(info.input_names, Names{"cull"});
  EXPECT_EQ(info.ranges.at(0).lower, 0);
  EXPECT_EQ(m::read_model(RELEASE_FIXTURES "/well.model").info().fingerprint, "2a16aeb54773f4da");
  EXPECT_EQ(m::parse_model("state x = 0\nobserve y ~ Normal(x, 1)", "a.model").info().name, "a");
  EXPECT_THROW(m::parse_model("state x ~"), m::InvalidArgument);
}

TEST(Library, BuildsEachKindOfDynamics) {
  for (const bool is_discrete : {true, false}) {
    m::ModelBuilder builder;
    const m::Expression u = builder.input("u");
    const m::ModelBuilder::States x{builder.state("x", m::Range{})};
    builder.initial(x, m::Normal(1.0, 2.0));
    if (is_discrete) builder.step(x, m::Normal(x[0] + 2 * u, 1.0));
    if (!is_discrete) builder.transition(x, m::Normal(x[0] + 2 * u, builder.interval()));
    builder.observe({"y"}, m::Normal(x[0] + builder.time(), 1.0));
    builder.after(x[0], x[0] + 10);
    m::Data data;
    data.add_run({1, 2}, {8, m::kMissing}, {2, 0});
    EXPECT_CLOSE(m::filter(builder.build(), data).means, {6.5, 16.5}, 0.01);
  }
}

/// log p(y) under a law that does not depend on the state.
template <class Law>
double score(const Law& law, double y) {
  m::ModelBuilder builder;
  builder.initial({builder.state()}, m::Normal(0.0, 1.0));
  builder.observe({}, law);
  return m::filter(builder.build(), one_run({1}, {y})).runs[0].log_likelihood;
}

TEST(Library, HasMoreLaws) {
  EXPECT_NEAR(m::wrapped(7.0), 7 - 2 * pi, 1e-12);
  EXPECT_NEAR(m::Gamma(2.0, 3.0).log_density(6.0), std::log(6.0 / 9) - 2, 1e-9);
  EXPECT_NEAR(m::Gamma(2.0, 3.0).cdf(6.0), 1 - 3 * std::exp(-2), 1e-6);
  EXPECT_EQ(m::Gamma(2.0, 3.0).mean_and_variance(), (std::array{6.0, 18.0}));
  EXPECT_NEAR(m::WrappedNormal(0.0, 0.1).log_density(2 * pi + 0.2), log_normal(0.2, 0, 0.1), 1e-9);
  EXPECT_NEAR(score(m::Censored(m::Normal(0.0, 1.0), -1, 2), -1), std::log(phi(-1)), 1e-4);
  EXPECT_NEAR(score(m::ZeroInflated(0.25, m::Poisson(2.0)), 0),
              std::log(0.25 + 0.75 * std::exp(-2)), 1e-4);
  EXPECT_NEAR(score(m::Mixture(0.5, m::Normal(-1.0, 1.0), m::Normal(1.0, 1.0)), 0),
              log_normal(0, 1, 1), 1e-4);
}

struct Dosed {
  static constexpr int kStates = 1, kInputs = 1;
  static constexpr std::array kStateNames{"level"};
  static constexpr std::array kObservationNames{"seen"};
  static constexpr std::array kInputNames{"dose"};
  static constexpr std::array kStateRanges{m::Range{.lower = 0}};

  template <class T>
  auto initial(const m::Context<T>& /*c*/) const {
    return m::Normal(20.0, 1.0);
  }
  template <class T>
  auto step(const m::Vector<T, 1>& x, const m::Context<T>& /*c*/) const {
    return m::Normal(x[0], 1.0);
  }
  template <class T>
  auto observation(const m::Vector<T, 1>& x, const m::Context<T>& /*c*/) const {
    return m::Normal(x[0], 2.0);
  }
  template <class T>
  m::Vector<T, 1> after(const m::Vector<T, 1>& x, const m::Context<T>& c) const {
    return {x[0] + c.input(0)};
  }
};

TEST(Library, AStructHasNamesRangesAndAnAfter) {
  const m::Model model = m::make_model<Dosed>();
  const m::ModelInfo& info = model.info();
  EXPECT_EQ(info.state_names.at(0) + info.observation_names.at(0) + info.input_names.at(0),
            "levelseendose");
  EXPECT_EQ(info.ranges.at(0).lower, 0);
  m::Data data;
  data.add_run({1, 2}, {22, m::kMissing}, {5, 0});
  EXPECT_CLOSE(m::filter(model, data).means, {21, 26}, 0.01);
}

}  // namespace release::library
