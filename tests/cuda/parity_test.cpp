// The CUDA executor against the reference and the CPU. These tests are linked twice: with the
// stand-in, and with the real libraries, where they are skipped unless there is a GPU.
#include "tests/library/paper_parity.hpp"
#include "tests/library/primitive_checks.hpp"
#include "tests/library/test_models.hpp"
#include "tests/library/weak_observation.hpp"
#include "tests/reference/random_linear.hpp"

namespace momenta::testing {
namespace {

constexpr Execution kOnCuda{.backend = Backend::kCuda};

class Cuda : public ::testing::Test {
  void SetUp() override {
    if (device_count() == 0) GTEST_SKIP() << "there is no GPU";
  }
};

void expect_same_filter(const Model& model, const Data& data, FilterOptions options,
                        double tolerance, const Parameters& parameters = {}) {
  options.execution.backend = Backend::kCuda;
  const FilterResult device = filter(model, data, parameters, options);
  options.execution.backend = Backend::kCpu;
  const FilterResult host = filter(model, data, parameters, options);
  ASSERT_EQ(device.backend, Backend::kCuda);
  double largest = 0;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    ASSERT_EQ(device.runs[run].status, host.runs[run].status);
    EXPECT_EQ(device.runs[run].failed_at, host.runs[run].failed_at);
    EXPECT_EQ(device.runs[run].lowest_order, host.runs[run].lowest_order);
    if (!host.runs[run].ok()) continue;
    const double error =
        errors(estimates_of(device, data, run), estimates_of(host, data, run)).largest();
    EXPECT_LT(error, tolerance) << model.info().name;
    largest = max(largest, error);
  }
  if (options.order == 0)
    std::printf("%s: the largest error is %.1e\n", model.info().name.c_str(), largest);
}

TEST_F(Cuda, HasPrimitivesThatAgreeWithPlainLoops) {
  expect_as_plain_loops(try_primitives_on_cuda);
}

TEST_F(Cuda, AgreesWithTheReferenceOnThePapersAlgorithm) { expect_paper_parity(kOnCuda); }

TEST_F(Cuda, AgreesWithTheCpuOnEveryBuiltInModel) {
  for (const Model& model : builtin_models())
    expect_same_filter(model, simulated(model, 3, 4), one_piece(), 1e-7);
}

TEST_F(Cuda, AgreesWithTheCpuOnEveryOption) {
  for (const char* name : {"double-well", "prey-predator"}) {
    const Data data = simulated(builtin_model(name), 3, 3);
    for (const Prediction prediction :
         {Prediction::kCumulant, Prediction::kTme, Prediction::kGaussian, Prediction::kEuler}) {
      for (const Update update : {Update::kAuto, Update::kNodes, Update::kKernel}) {
        for (const Frame frame : {Frame::kWhitened, Frame::kAxes}) {
          expect_same_filter(
              builtin_model(name), data,
              one_piece({.order = 4, .prediction = prediction, .update = update, .frame = frame}),
              1e-7);
        }
      }
    }
  }
}

TEST_F(Cuda, TakesRaggedBatchesWithFailuresGapsAndOwnParameters) {
  Data data;
  data.add_run({0, 0.01, 0.01, 0.5}, {1, 0, 2, 1});
  data.add_run({0.3, 0.4}, {1, -1});
  data.add_run({}, {});
  data.add_run({0.02, 0.04, 0.05}, {kMissing, 3, kMissing});
  expect_same_filter(builtin_model("double-well"), data, {}, 1e-6, {3, 3, 2, 2, 1, 1, 4, 1});
  expect_same_filter(builtin_model("prey-predator"), data, {.order = 3}, 1e-6);
}

// Rounding may move a cut, so the executors agree only as far as the tolerance asks.
TEST_F(Cuda, FiltersStreamsAndSimulatesInPiecesAndRanges) {
  const Model model = parse_model(R"(state v in [0, inf) ~ Normal(1, 1)
      dv = (1 - v) * dt + 1.5 * sqrt(v) * dW
      observe y ~ Poisson(3 * v))");
  Data data = simulated(model, 2, 3);
  data.add_run({0.1, 0.2}, {1, -1});
  expect_same_filter(model, data, {.method = Method::kPieces}, 0.01);
  expect_same_filter(builtin_model("pendulum"), simulated(builtin_model("pendulum"), 2, 3, {}, 0.3),
                     {}, 0.01);
  const auto on = [&](const Execution& execution) {
    BatchFilter stream(model, 1, {}, {.execution = execution, .method = Method::kPieces});
    stream.predict(0.1);
    stream.update({2});
    return std::array{stream.distribution(0).marginal().quantile(0.9),
                      simulate(model, {.steps = 5, .execution = execution}).states[4]};
  };
  const auto device = on(kOnCuda);
  const auto host = on(kOnCpu);
  EXPECT_NEAR(device[0], host[0], 0.01);
  EXPECT_NEAR(device[1], host[1], 1e-9);
}

TEST_F(Cuda, SmoothsAStateByItsLogarithmAndAnAngleNearItsOrigin) {
  const Model model = parse_model(R"(state n in (0, inf) ~ Normal(1, 0.2)
      state x ~ Normal(0.5, 0.1)
      dn = n * (1 - n) * dt + 0.5 * n * dW1
      dx = 0.2 * dW2
      observe z ~ Normal(atan2(n - 0.5, x), 0.1))");
  const Data data = reference::one_run({0.2, 0.4}, {0.5, -1});
  const auto on = [&](const Execution& execution) {
    return estimates_of(
        smooth(model, data, {},
               one_piece({.execution = execution, .max_pieces = 48, .method = Method::kPieces})),
        data);
  };
  EXPECT_LT(errors(on(kOnCuda), on(kOnCpu)).largest(), 0.03);
}

TEST_F(Cuda, FiltersAndSmoothsARaggedBatchOfFiveStatesInPieces) {
  const Model model = parse_model(R"(state a ~ Normal(0, 0.3)
      state b in [0, inf) ~ Normal(1, 0.1)
      state c ~ Normal(0, 1)
      state d = 0
      state e ~ Normal(0, 1)
      next a ~ Mixture(0.9, Normal(sin(a) + 0.1 * c, 0.1), Normal(0, 1))
      next b ~ Normal(b, 0.01)
      next c ~ Normal(0.5 * c + 0.2 * a * e, 0.1)
      next d = d + b
      next e ~ Normal(0.9 * e, 0.1)
      after d = d / 2
      observe y ~ Poisson(exp(a) + b))");
  Data data = reference::one_run({1, 2, 3}, {2, kMissing, 4});
  data.add_run({}, {});
  data.add_run({1, 2}, {1, -1});
  data.add_run({2}, {0});
  const FilterOptions options{.tolerance = kNoTolerance, .max_pieces = 48};
  expect_same_filter(model, data, options, 0.03);
  const auto on = [&](const Execution& execution) {
    FilterOptions own = options;
    own.execution = execution;
    return estimates_of(smooth(model, data, {}, own), data);
  };
  EXPECT_LT(errors(on(kOnCuda), on(kOnCpu)).largest(), 0.03);
}

TEST_F(Cuda, RunsTheMesh) {
  for (const char* text : {"dv = (1 - v) * dt + 1.5 * sqrt(v) * dW\nobserve y ~ Poisson(3 * v)",
                           "next v ~ Normal(sin(t) + v, 0.1)\nobserve y ~ Poisson(2 + sin(v))"}) {
    const Model model = parse_model(std::string("state v in [0, inf) ~ Normal(1, 1)\n") + text);
    Data data = simulated(model, 3, 3);
    data.add_run({1, 2}, {1, -1});
    expect_same_filter(model, data, {.method = Method::kMesh}, 1e-9);
    const auto on = [&](const Execution& execution) {
      const FilterOptions options{.execution = execution, .method = Method::kMesh};
      BatchFilter stream(model, 2, {}, options);
      stream.predict(1);
      stream.update({2, 0});
      stream.predict(2);
      return std::array{stream.distribution(1).marginal().quantile(0.9),
                        smooth(model, data, {}, options).means[3]};
    };
    const auto device = on(kOnCuda);
    const auto host = on(kOnCpu);
    for (int k = 0; k < 2; ++k) EXPECT_NEAR(device[k], host[k], 1e-9) << k;
  }
}

TEST_F(Cuda, GivesTheMeshsGradientAndItsPoints) {
  for (const char* text : {"dx = (a - x^3) * dt + dW\nobserve y ~ Normal(a * x, 1)",
                           "next x ~ StudentT(5, a * x, 1)\nobserve y ~ Normal(x, 1)",
                           "next x ~ Normal(a * x, 1)\nobserve y = x^2"}) {
    const Model model = parse_model(std::string("param a = 0.5\nstate x ~ Normal(1, 1)\n") + text);
    const Data data = simulated(model, 3, 2);
    expect_same_filter(model, data, {.method = Method::kMesh}, 1e-9);
    const auto on = [&](const Execution& execution) {
      return likelihood(model, data, {}, {.execution = execution, .method = Method::kMesh}, {"a"})
          .gradients[2];
    };
    EXPECT_NEAR(on(kOnCuda), on(kOnCpu), 1e-6) << text;
  }
}

TEST_F(Cuda, SmoothsAndForecasts) {
  for (const auto& [name, tolerance] : {std::pair{"constant-velocity", 1e-9},
                                        {"double-well", 5e-3},
                                        {"stochastic-volatility", 1e-7},
                                        {"prey-predator", 1e-7}}) {
    const Model& model = builtin_model(name);
    const Data data = simulated(model, 2, 4);
    const auto on = [&](const Execution& execution) {
      return estimates_of(smooth(model, data, {}, {.execution = execution}), data, 1);
    };
    EXPECT_LT(errors(on(kOnCuda), on(kOnCpu)).largest(), tolerance) << name;
  }
  BatchFilter stream(builtin_model("local-level"), 2, {}, {.execution = kOnCuda});
  for (const double time : {5, 3})
    EXPECT_NEAR(stream.forecast({time}).covariances[1], 1e7 + time, 1e-6);
}

TEST_F(Cuda, RunsTheKalmanFilter) {
  for (const bool discrete : {false, true}) {
    const reference::RandomLinear linear(7, 3, 2, discrete, 1);
    const Data data = linear.data(6);
    EXPECT_LT(error_against(kalman_filter(linear.matrices, Series(data)), linear.model, data, {},
                            {.execution = kOnCuda}),
              1e-10);
  }
  const Model forced = parse_model(R"(param w = 2
      state x ~ Normal(0, 1e30)
      state v ~ Normal(0, 1e30)
      dx = v * dt
      dv = (abs(sin(t)) - w * x) * dt + dW
      after v = v / 2
      observe y = x)");
  Data ragged = reference::even_run(4, 1.3, {0.3, kMissing, -1});
  ragged.add_run({}, {});
  ragged.add_run({1, 5}, {2, 1});
  const auto on = [&](const Execution& execution) {
    const FilterResult all =
        smooth(forced, ragged, {}, {.execution = execution}, {.distributions = true});
    return std::array{all.means[1], all.covariances[19],
                      all.distributions[1].marginal().quantile(0.9),
                      likelihood(forced, ragged, {}, {.execution = execution}, {"w"}).gradients[2]};
  };
  const auto device = on(kOnCuda);
  const auto host = on(kOnCpu);
  for (int k = 0; k < 4; ++k) EXPECT_NEAR(device[k], host[k], 1e-9) << k;
}

TEST_F(Cuda, IsExactAfterAWeakObservation) { expect_exact_after_weak_observations(kOnCuda); }

TEST_F(Cuda, LowersTheOrder) {
  const Model model =
      make_model(Diffusion{Mixture(0.5, Point<double, 1>({-1}), Point<double, 1>({1})), kReverting,
                           kUnitNoise, kPlainSensor});
  const Data data = reference::even_run(2, 0.05, {0.3});
  EXPECT_EQ(
      filter(model, data, {}, one_piece({.order = 4, .execution = kOnCuda})).runs[0].lowest_order,
      2);
  expect_same_filter(model, data, one_piece({.order = 4}), 1e-7);
}

TEST_F(Cuda, TakesMatricesAboveJacobisSize) {
  expect_same_filter(builtin_model("pendulum"), simulated(builtin_model("pendulum"), 2, 2),
                     {.order = 8}, 1e-6);
}

TEST_F(Cuda, SimulatesTheSamePaths) {
  for (const Model& model : builtin_models()) {
    const Simulation device =
        simulate(model, {.runs = 5, .steps = 4, .first_run = 3, .execution = kOnCuda});
    const Simulation host =
        simulate(model, {.runs = 5, .steps = 4, .first_run = 3, .execution = kOnCpu});
    for (std::size_t k = 0; k < host.states.size(); ++k)
      ASSERT_NEAR(device.states[k], host.states[k], 1e-9);
    EXPECT_NEAR(device.data.observations.back(), host.data.observations.back(), 1e-9);
  }
}

TEST_F(Cuda, ReadsInitialInputsAndRecalls) {
  const Model model = parse_model(
      "input u\nstate x ~ Normal(u, 1)\nnext x ~ Normal(x / 2 + last(y, u) / 4, 1)\n"
      "observe y ~ Normal(x, 1)\nafter x = where(seen(y), x, 2 * x)");
  Data data = simulated(model, 3, 4);
  const Data drawn = simulate(model, {.runs = 3, .steps = 4, .seed = 1, .execution = kOnCuda}).data;
  EXPECT_NEAR(drawn.observations.back(), data.observations.back(), 1e-9);
  data.observations[5] = kMissing;
  data.inputs[4] = 3;
  for (const Method method : {Method::kKalman, Method::kMesh, Method::kPieces})
    expect_same_filter(model, data, {.method = method}, 1e-6);
}

TEST_F(Cuda, PausesWithinARefinedStride) {
  const Model model =
      parse_model("state x = 30\ndx = -tanh(x) * dt + dW\nobserve y ~ Normal(x, 1)");
  const auto on = [&](const Execution& execution) {
    return simulate(model, {.runs = 3, .steps = 2, .dt = 400, .execution = execution}).states;
  };
  const std::vector<double> device = on(kOnCuda);
  const std::vector<double> host = on(kOnCpu);
  for (std::size_t k = 0; k < host.size(); ++k) EXPECT_NEAR(device[k], host[k], 1e-6);
}

TEST_F(Cuda, GivesGradientsStudiesAndResiduals) {
  for (const auto& [name, parameter] : {std::pair{"double-well", "theta1"}, {"pendulum", "g"}}) {
    const Model& model = builtin_model(name);
    const Data data = simulated(model, 3, 5);
    const std::vector<std::string> by{parameter};
    const auto on = [&](const Execution& execution) {
      const FilterOptions options = one_piece({.order = 4, .execution = execution});
      return std::array{likelihood(model, data, {}, options, by).gradients[2],
                        residuals(model, data, {}, options)[14],
                        study(model, {.runs = 5, .steps = 3, .filter = options}).abs_error.mean};
    };
    const auto device = on(kOnCuda);
    const auto host = on(kOnCpu);
    for (int k = 0; k < 3; ++k) EXPECT_NEAR(device[k], host[k], 1e-6) << name << k;
  }
}

TEST_F(Cuda, StreamsAndBuildsRules) {
  for (const Method method : kLinearMethods) {
    BatchFilter stream(builtin_model("ou"), 2, {}, {.execution = kOnCuda, .method = method});
    stream.predict(1);
    stream.update({0, 1});
    stream.update({kMissing, 1});
    EXPECT_NEAR(stream.means()[1], 2.0 / 6, 1e-12);
    EXPECT_NEAR(stream.distribution(1).covariance()[0], 1.0 / 6, 1e-12);
  }
  const Moments<double> gaussian{{1, 0, 1, 0, 3, 0}};
  const Rule rule = moment_quadrature(1, 3, {&gaussian, 1}, {.execution = kOnCuda})[0];
  EXPECT_NEAR(rule.nodes[2], std::sqrt(3), 1e-12);
  EXPECT_NEAR(rule.weights[2], 1.0 / 6, 1e-12);
}

}  // namespace
}  // namespace momenta::testing
