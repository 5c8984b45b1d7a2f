// Runs that fail, and calls that are refused.
#include "tests/library/support.hpp"
#include "tests/library/test_models.hpp"

namespace momenta::testing {
namespace {

/// Run 1 of 3 must fail so, and the others be exactly what they are without it.
void expect_lone_failure(const Model& model, const Data& data, const Parameters& parameters,
                         Status cause, std::size_t row, const FilterOptions& options = {}) {
  const FilterResult result = filter(model, data, parameters, options);
  EXPECT_EQ(result.runs[1].status, cause);
  EXPECT_EQ(result.runs[1].failed_at, row);
  EXPECT_TRUE(std::isnan(result.runs[1].log_likelihood));
  EXPECT_EQ(result.runs[1].tail_rows, 0);
  const Estimates failed = estimates_of(result, data, 1);
  for (std::size_t k = 0; k < failed.rows(); ++k) EXPECT_EQ(std::isnan(failed.mean(k)), k >= row);

  Data first = data;
  first.offsets = {0, data.offsets[1]};
  first.times.resize(first.offsets[1]);
  first.observations.resize(first.offsets[1]);
  const Parameters own(parameters.begin(), parameters.begin() + parameters.size() / 3);
  EXPECT_EQ(estimates_of(result, data, 0).means, filter(model, first, own, options).means);
  EXPECT_TRUE(result.runs[0].ok() && result.runs[2].ok());
}

Data three_runs(double dt, const std::vector<double>& middle) {
  Data data;
  for (const auto& y : {std::vector<double>{1, 0, 1}, middle, std::vector<double>{0, 0, 1}})
    data.add_run({dt, 2 * dt, 3 * dt}, y);
  return data;
}

TEST(Failure, AnImpossibleCount) {
  for (const double count : {-1.0, 0.5}) {
    for (const Update update : {Update::kAuto, Update::kNodes}) {
      for (const char* name : {"double-well", "benes-bernoulli", "prey-predator"}) {
        expect_lone_failure(builtin_model(name), three_runs(0.01, {1, count, 1}), {},
                            Status::kImpossibleObservation, 1, {.update = update});
      }
    }
  }
  expect_lone_failure(builtin_model("benes-bernoulli"), three_runs(0.01, {2, 0, 1}), {},
                      Status::kImpossibleObservation, 0);
}

TEST(Failure, AModelThatReturnsNan) {
  const Model model = make_model(Diffusion{
      Normal(0.0, 1.0), [](const auto& x, const auto& c) { return -x * sqrt(c[0] - c.time); },
      kUnitNoise, [](const auto& x, const auto& c) { return Normal(x, c[1]); }});
  const Data data = three_runs(1, {1, 1, 1});
  expect_lone_failure(model, data, {9, 1, 1.2, 1, 9, 1}, Status::kDynamicsNotFinite, 1,
                      {.adaptive_steps = false, .max_step = 0.05});
  expect_lone_failure(model, data, {9, 1, -1, 1, 9, 1}, Status::kDynamicsNotFinite, 0);
  expect_lone_failure(model, data, {9, 1, 9, -1, 9, 1}, Status::kSensorNotFinite, 0);
  expect_lone_failure(model, data, {9, 1, 9, -1, 9, 1}, Status::kSensorNotFinite, 0,
                      {.update = Update::kNodes});
}

TEST(Failure, ADriftThatExplodes) {
  const Model cubic = make_model(
      Diffusion{Normal(1.0, 0.1), [](const auto& x, const auto& c) { return c[0] * x * x * x; },
                kUnitNoise, kPlainSensor});
  expect_lone_failure(cubic, three_runs(1, {1, 1, 1}), {-1, 0, 5, 0, -1, 0}, Status::kDiverged, 0);
  const Model linear =
      make_model(Diffusion{Normal(1.0, 0.1), [](const auto& x, const auto& c) { return c[0] * x; },
                           kUnitNoise, kPlainSensor});
  expect_lone_failure(linear, three_runs(100, {1, 1, 1}), {-1, 0, 9, 0, -1, 0}, Status::kDiverged,
                      0);
  EXPECT_EQ(simulate(cubic, {.steps = 3, .dt = 5}, {5, 0}).statuses[0], Status::kDiverged);
}

/// A walk from a wide start, with any three numbers as the covariance of a step.
struct Walk {
  static constexpr int kStates = 2;
  static constexpr std::array kParameters{unbounded("a", 1), unbounded("b", 0), unbounded("c", 1)};
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 2>({}, {{9, 0}, {0, 9}});
  }
  template <class T>
  auto step(const Vector<T, 2>& x, const Context<T>& c) const {
    return MultivariateNormal<T, 2>(x, {c[0], c[1], c[1], c[2]});
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    const auto& [first, second] = x;
    return Normal(first + second, 1.0);
  }
};

TEST(Failure, ACovarianceThatIsNone) {
  const Data data = reference::one_run({1}, {0});
  const auto status = [&](const Parameters& covariance) {
    const Status found = filter(model_of<Walk>(), data, covariance).runs[0].status;
    for (const Method method : kLinearMethods)
      EXPECT_EQ(filter(model_of<Walk>(), data, covariance, {.method = method}).runs[0].status,
                found);
    EXPECT_EQ(simulate(model_of<Walk>(), {}, covariance).statuses[0] == Status::kOk,
              found == Status::kOk);
    return found;
  };
  EXPECT_EQ(status({0.3, 0.6, 1.2}), Status::kOk);
  EXPECT_EQ(status({0, 0, 0}), Status::kOk);
  EXPECT_EQ(status({1, 0, -0.01}), Status::kInvalidCovariance);
  EXPECT_EQ(status({1, 1.1, 1}), Status::kInvalidCovariance);
  EXPECT_EQ(status({0, 0.1, 1}), Status::kInvalidCovariance);

  const auto start = Mixture(0.5, Normal(0.0, 9.0), Normal(0.0, -1.0));
  EXPECT_EQ(filter(make_model(Diffusion{start, kReverting, kUnitNoise, kPlainSensor}), data)
                .runs[0]
                .status,
            Status::kInvalidCovariance);
}

TEST(Failure, IsNotCausedByRoundingInACovarianceOrByAPartWithNoWeight) {
  const Data data = reference::one_run({1}, {0});
  EXPECT_NEAR(filter(model_of<Walk>(), data, {-1e-15, 1e-9, 1e-4}).runs[0].log_likelihood,
              Normal(0, 19.0001).log_density(0.0), 1e-8);
  const auto start = Mixture(1.0, Normal(0.0, 9.0), Normal(0.0, -1.0));
  EXPECT_NEAR(filter(make_model(Diffusion{start, kNoChange, kNoChange, kPlainSensor}), data)
                  .runs[0]
                  .log_likelihood,
              Normal(0, 10).log_density(0.0), 1e-8);
}

TEST(Failure, APriorTooDiffuseForDoublePrecisionIsNeverSilentlyWrong) {
  const Data data =
      reference::one_run({1, 2, 3, 4}, {1, kMissing, 2.1, kMissing, 2.8, kMissing, 4, kMissing});
  const auto by_moments = [&](double start) {
    return filter(builtin_model("constant-velocity"), data, {0.01, 0.01, 1, start},
                  {.method = Method::kMoments});
  };
  const double exact =
      kalman_filter(reference::linear_model(models::ConstantVelocity{}, {0.01, 0.01, 1, 1e6}),
                    Series(data))
          .mean(3);
  EXPECT_NEAR(by_moments(1e10).means[6], exact, 1e-4);
  for (const double start : {1e11, 1e12, 1e13}) {
    const FilterResult result = by_moments(start);
    EXPECT_TRUE(result.runs[0].ok() ? std::abs(result.means[6] - exact) < 1e-3
                                    : result.runs[0].status == Status::kIllConditioned)
        << start;
  }
  EXPECT_EQ(by_moments(1e16).runs[0].status, Status::kIllConditioned);
}

/// A range sensor, whose posterior is a thin ring.
struct Ring : models::ConstantVelocity {
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return Normal(square(x[0]) + square(x[1]), 1e-8);
  }
};

TEST(Failure, APosteriorThatNoGridResolves) {
  EXPECT_EQ(filter(model_of<Ring>(), reference::one_run({0}, {1}), {}, one_piece()).runs[0].status,
            Status::kUnresolved);
}

TEST(Refusal, OptionsAndParameters) {
  const Model& model = builtin_model("double-well");
  const Data data = reference::one_run({1, 2}, {0, 1});
  EXPECT_REFUSED(filter(model, data, {}, {.order = 21}),
                 "order is 21: with 1 state it must be from 2 to 20");
  EXPECT_REFUSED(filter(model, data, {}, {.expansion_order = 5}),
                 "expansion-order is 5: it must be from 1 to 4");
  EXPECT_REFUSED(filter(model, data, {}, {.max_step = 0}), "max-step is 0: it must be positive");
  EXPECT_REFUSED(filter(model, data, {}, {.max_step = 1e-9}), "at most 1000000");
  EXPECT_REFUSED(filter(model, data, {}, {.execution = {.threads = -1}}), "threads is -1");
  EXPECT_REFUSED(filter(model, data, {1, 2, 3}), "parameters has 3 values");
  EXPECT_REFUSED(filter(model, data, {-1, 2}), "parameter theta1 is -1: it must lie in [0, inf)");
  EXPECT_REFUSED(model.parameters({{"theta", 1}}), "did you mean 'theta1'");
  EXPECT_REFUSED(builtin_model("lorentz"), "did you mean 'lorenz'");
  EXPECT_EQ(
      refusal<BackendError>([&] { filter(model, data, {}, {.execution = {Backend::kCuda}}); }),
      "backend is cuda, but this program was built without CUDA");
}

TEST(Refusal, Data) {
  using reference::one_run;
  const Model& model = builtin_model("stochastic-volatility");
  EXPECT_REFUSED(filter(model, one_run({2, 1}, {0, 0})),
                 "run 0, row 1: time is 1: it must not be before the last one, 2");
  EXPECT_REFUSED(filter(model, one_run({-1}, {0})), "must not be before t0");
  EXPECT_REFUSED(filter(model, one_run({1.5}, {0})), "needs whole numbers");
  EXPECT_REFUSED(filter(model, one_run({1e9}, {0})), "at most 1000000");
  EXPECT_REFUSED(filter(model, one_run({kMissing}, {0})), "it must be finite");
  EXPECT_REFUSED(filter(model, one_run({1}, {kInfinity})), "an observation is inf");
  EXPECT_REFUSED(filter(model, one_run({1}, {0, 1})), "observations has 2 values");
  EXPECT_REFUSED(filter(builtin_model("count-regression"), one_run({1}, {0})),
                 "inputs has 0 values");
  EXPECT_REFUSED(filter(model, Data{{0, 3}, {1}, {1}, {}}), "offsets must rise");
  Data data = one_run({1}, {0});
  EXPECT_REFUSED(data.add_run({1}, {0, 0}), "run_observations has 2 values for 1 times");
  EXPECT_EQ(data.times.size(), 1);
}

struct ThirdOfTwo : Walk {
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return Normal(x[2], 1.0);
  }
};

TEST(Refusal, MistakesInAModel) {
  EXPECT_REFUSED(
      make_model(Diffusion{Normal(0.0, 1.0), [](const auto&, const auto& c) { return c[2]; },
                           kUnitNoise, kPlainSensor}),
      "reads parameter number 2");
  EXPECT_REFUSED(make_model<ThirdOfTwo>(),
                 "reads element number 2, counting from 0, but there are 2");
  EXPECT_REFUSED(make_model(Diffusion{MultivariateNormal<double, 2>({}, {1, 0.9, 0, 1}), kReverting,
                                      kUnitNoise, kPlainSensor}),
                 "a covariance is not symmetric");
  EXPECT_REFUSED(
      filter(make_model(Diffusion{Point<double, 2>({0, 0}), kReverting, kUnitNoise, kPlainSensor}),
             Data{}),
      "the initial law is a law of 2 states: it must be one of 1");
}

TEST(Refusal, NoRunsAndNoRowsAreFine) {
  EXPECT_TRUE(filter(builtin_model("ou"), Data{}).runs.empty());
  EXPECT_EQ(filter(builtin_model("ou"), reference::one_run({}, {})).runs[0].log_likelihood, 0);
}

}  // namespace
}  // namespace momenta::testing
