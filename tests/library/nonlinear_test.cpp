// The defaults against the grid filter and closed forms.
#include <numbers>

#include "tests/library/support.hpp"
#include "tests/library/test_models.hpp"
#include "tests/library/weak_observation.hpp"

namespace momenta::testing {
namespace {

template <class M>
double error_on_grid(const M& model, const Data& data, const reference::Grid& grid,
                     const FilterOptions& options = {}) {
  return error_against(grid_filter(model, {}, Series(data), grid), make_model(model), data, {},
                       options);
}

TEST(Nonlinear, BuiltInModelsWithOneState) {
  using namespace models;  // NOLINT(google-build-using-namespace)
  EXPECT_LT(grid_error<DoubleWell>(simulated(model_of<DoubleWell>(), 1, 200), {-4, 4, 400}), 2e-3);
  EXPECT_LT(grid_error<BenesBernoulli>(simulated(model_of<BenesBernoulli>(), 1, 100),
                                       {-10, 10, 600}, {}, {.order = 15}),
            2e-3);
  EXPECT_LT(grid_error<StochasticVolatility>(
                simulated(model_of<StochasticVolatility>(), 1, 60, {}, 3), {-7, 7, 400}),
            1e-5);
  EXPECT_LT(grid_error<CountRegression>(simulated(model_of<CountRegression>(), 1, 40), {-6, 6, 400},
                                        {0.5, 0.5, 1, 0, 0, -0.3, 0, 0}),
            1e-4);
}

TEST(Nonlinear, AStiffDriftOverLongGaps) {
  const Data data = reference::one_run({0.01, 0.5, 10.5, 10.51, 40}, {2, 0, 4, 1, 0});
  EXPECT_LT(grid_error<models::DoubleWell>(data, {-4, 4, 300}, {}, one_piece()), 3e-3);
}

TEST(Nonlinear, ErrorFallsWithTheOrder) {
  const Data data = simulated(model_of<ScaledWell>(), 1, 30);
  const Estimates exact = grid_filter(ScaledWell{}, {}, Series(data), {-4, 4, 400});
  const auto error = [&](int order) {
    return error_against(exact, model_of<ScaledWell>(), data, {},
                         one_piece({.order = order, .max_step = 0.005}));
  };
  EXPECT_LT(error(7), error(3) / 5);
  EXPECT_LT(error(12), error(7) / 5);
}

TEST(Nonlinear, ALikelihoodWithTwoNarrowModes) {
  // Either root is 20 posterior deviations of its own from the other.
  const Diffusion model{Normal(0.3, 1.0), kReverting, kUnitNoise,
                        [](const auto& x, const auto&) { return Normal(x * x, 0.01); }};
  EXPECT_LT(error_on_grid(model, reference::one_run({0}, {1.1}), {-9, 9, 4000}, one_piece()), 1e-8);
}

TEST(Nonlinear, TwoNarrowModesOfTwoStates) {
  // sin x = y has two roots near the prior. Each gets its prior density, as both have one slope.
  const double root = std::asin(0.95);
  const double other = std::numbers::pi - root;
  const double odds =
      std::exp(Normal(1, 0.09).log_density(other) - Normal(1, 0.09).log_density(root));
  const FilterResult result = filter(builtin_model("pendulum"), reference::one_run({0}, {0.95}),
                                     {9.81, 0.3, 1e-7, 0.09}, one_piece());
  EXPECT_NEAR(result.means[0], (root + odds * other) / (1 + odds), 1e-4);
}

TEST(Nonlinear, ALikelihoodWithHeavyTails) {
  const Diffusion model{Normal(0.0, 1.0), kReverting, kUnitNoise,
                        [](const auto& x, const auto&) { return StudentT(3, x, 0.1); }};
  EXPECT_LT(error_on_grid(model, reference::one_run({0}, {2.5}), {-9, 9, 4000}, one_piece()), 1e-6);
}

TEST(Nonlinear, ALikelihoodWithHardEdges) {
  const auto window = [](const auto& x, const auto& /*c*/) {
    struct Uniform {
      std::decay_t<decltype(x)> centre;
      Expression log_density(const Expression& y) const {
        return where(abs(y - centre) < 0.01, std::log(50), -kInfinity);
      }
    };
    return Uniform{x};
  };
  const FilterResult result =
      filter(make_model(Diffusion{Normal(0.0, 1.0), kReverting, kUnitNoise, window}),
             reference::one_run({0}, {0.777}));
  EXPECT_NEAR(result.means[0], 0.777, 1e-4);
  EXPECT_NEAR(result.covariances[0] * 3e4, 1, 1e-2);
  EXPECT_NEAR(result.log_likelihoods[0], Normal(0.0, 1.0).log_density(0.777), 2e-3);
}

TEST(Nonlinear, NoiseThatGrowsWithTheState) {
  const Diffusion growth{Point<double, 1>({2}), [](const auto& x, const auto&) { return 0.3 * x; },
                         [](const auto& x, const auto&) { return 0.2 * x; }, kPlainSensor};
  const FilterResult result = filter(make_model(growth), reference::one_run({2}, {kMissing}), {},
                                     one_piece({.order = 6}), {.distributions = true});
  for (int n = 1; n <= 4; ++n) {
    EXPECT_NEAR(result.distributions[0].moment({n}) /
                    (std::pow(2, n) * std::exp(2 * (0.3 * n + 0.02 * n * (n - 1)))),
                1, 2e-3)
        << n;
  }
}

TEST(Nonlinear, ASquareRootDiffusion) {
  const Diffusion cir{Point<double, 1>({0.5}), [](const auto& x, const auto&) { return 1 - x; },
                      [](const auto& x, const auto&) { return 0.8 * sqrt(x); }, kPlainSensor};
  const FilterResult result = filter(make_model(cir), reference::one_run({1, 2}, {kMissing, 0.1}));
  const double decay = std::exp(-1);
  EXPECT_NEAR(result.means[0], 1 - 0.5 * decay, 1e-3);
  EXPECT_NEAR(result.covariances[0], 0.64 * (0.5 * decay * (1 - decay) + 0.5 * square(1 - decay)),
              1e-3);
  EXPECT_TRUE(result.runs[0].ok());
}

TEST(Nonlinear, CoefficientsThatDependOnTime) {
  // The gap spans many periods, and starts where the forcing has no curvature.
  const Diffusion forced{Normal(0.0, 0.01),
                         [](const auto&, const auto& c) { return sin(5 * c.time); },
                         [](const auto&, const auto& c) { return 0.01 * c.time; }, kPlainSensor};
  const FilterResult result = filter(make_model(forced), reference::one_run({20}, {kMissing}));
  EXPECT_NEAR(result.means[0], (1 - std::cos(100)) / 5, 1e-4);
  EXPECT_NEAR(result.covariances[0], 0.01 + 1e-4 * 8000 / 3, 1e-5);
}

TEST(Nonlinear, EveryFunctionIsDifferentiated) {
  const auto rate = [](const auto& x, const auto&) {
    return atan(x) - expm1(0.3 * x) + cos(x) * erfc(x) / 4 + log1p(x * x) / sqrt(4 + x * x) -
           tanh(x) * softplus(x) + logistic(x) * log(2 + sin(x)) + pow(2 + x * x, 0.3) -
           pow(x, 3) / 5;
  };
  const auto speed = [&](double x) { return rate(x, 0); };
  double x = 0.4;  // By the classical Runge-Kutta method.
  for (int k = 0; k < 1000; ++k) {
    const double h = 2e-4;
    const double a = speed(x);
    const double b = speed(x + h / 2 * a);
    const double c = speed(x + h / 2 * b);
    x += h * (a + 2 * b + 2 * c + speed(x + h * c)) / 6;
  }
  const Model model = make_model(Diffusion{Point<double, 1>({0.4}), rate, kNoChange, kPlainSensor});
  const auto error = [&](int terms, double step) {
    const FilterOptions options{
        .order = 2, .expansion_order = terms, .adaptive_steps = false, .max_step = step};
    return std::abs(filter(model, reference::one_run({0.2}, {kMissing}), {}, options).means[0] - x);
  };
  for (int terms = 1; terms <= kMaxExpansionOrder; ++terms) {
    EXPECT_NEAR(std::log2(error(terms, 0.02) / error(terms, 0.01)), terms, 0.2);
  }
}

/// A walk whose steps have a gamma law of shape 2, given by cumulants, from a start given by
/// moments.
struct SkewedWalk {
  static constexpr int kStates = 1;
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Moments<double>{{1, 1, 2, 6, 24, 120, 720, 5040}};
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Cumulants<T>{{x[0] + 2, 2, 4, 12, 48, 240, 1440}};
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(x[0], 1.0);
  }
};

TEST(Nonlinear, LawsGivenByMomentsAndCumulants) {
  const Data data = reference::one_run({3}, {kMissing});
  const Distribution law =
      filter(model_of<SkewedWalk>(), data, {}, {.order = 4}, {.distributions = true})
          .distributions[0];
  for (int n = 1; n <= 7; ++n)
    EXPECT_NEAR(law.moment({n}) * std::tgamma(7) / std::tgamma(7 + n), 1, 1e-10);
  EXPECT_REFUSED(filter(model_of<SkewedWalk>(), data, {}, {.order = 5}),
                 "the initial law has 8 moments");
  EXPECT_REFUSED(simulate(model_of<SkewedWalk>(), {}), "its initial law has no sampler");
}

TEST(Nonlinear, AnObservationDeepInAnUnknownTailIsFlagged) {
  const auto tail_rows = [](double y) {
    return filter(model_of<ScaledWell>(), reference::one_run({1}, {y}), {0, 1, 0.01}, one_piece())
        .runs[0]
        .tail_rows;
  };
  EXPECT_EQ(tail_rows(1), 0);
  EXPECT_EQ(tail_rows(6), 1);
}

TEST(Nonlinear, AnObservationBetweenTheKernelsOfAJumpIsFlagged) {
  const auto start = Mixture(0.95, Normal(0.0, 0.05), Normal(0.0, 4.0));
  const auto outcome = [&](double noise, double y) {
    const Diffusion model{start, kNoChange, kNoChange,
                          [=](const auto& x, const auto&) { return Normal(x, noise); }};
    const Data data = reference::one_run({0}, {y});
    const FilterResult result = filter(make_model(model), data);
    const double narrow = 0.95 * std::exp(Normal(0.0, 0.05 + noise).log_density(y));
    const double wide = 0.05 * std::exp(Normal(0.0, 4 + noise).log_density(y));
    const double exact =
        y * (narrow * 0.05 / (0.05 + noise) + wide * 4 / (4 + noise)) / (narrow + wide);
    return std::pair{std::abs(result.means[0] - exact) / std::sqrt(result.covariances[0]),
                     result.runs[0].tail_rows};
  };
  for (const double noise : {0.04, 0.3, 9.0}) {
    for (const double y : {0.3, 0.9, 1.5, 2.0, 2.5, 3.5, 5.0}) {
      const auto [error, flagged] = outcome(noise, y);
      EXPECT_TRUE(error < 0.2 || flagged == 1) << noise << " " << y << " " << error;
      EXPECT_TRUE(noise < 9 || flagged == 0) << y;
    }
  }
}

/// A bearing from the origin, whose likelihood is a wedge with a cliff behind it.
struct Bearing : models::ConstantVelocity {
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 2>({10, 5}, {4, 0, 0, 4});
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return Normal(atan2(x[1], x[0]), square(0.05));
  }
};

TEST(Nonlinear, ABearingFromNearTheEdgeOfTheLaw) {
  const double y = 0.6;
  std::array<double, 3> sums{};  // In polar coordinates, where the integrand is smooth.
  for (int i = 0; i < 300; ++i) {
    for (int j = -40; j <= 40; ++j) {
      const double range = 0.1 * i;
      const double angle = y + 0.01 * j;
      const double mass = range * std::exp(Normal(10, 4).log_density(range * std::cos(angle)) +
                                           Normal(5, 4).log_density(range * std::sin(angle)) +
                                           Normal(angle, square(0.05)).log_density(y));
      sums = {sums[0] + mass, sums[1] + mass * range * std::cos(angle),
              sums[2] + mass * range * std::sin(angle)};
    }
  }
  const FilterResult result = filter(model_of<Bearing>(), reference::one_run({0}, {y}));
  EXPECT_NEAR(result.log_likelihoods[0], std::log(sums[0] * 0.1 * 0.01), 1e-3);
  EXPECT_NEAR(result.means[0], sums[1] / sums[0], 1e-3);
  EXPECT_NEAR(result.means[1], sums[2] / sums[0], 1e-3);
}

TEST(Nonlinear, TheAngleOfAPointInEveryOctant) {
  const Model model = make_model(
      Diffusion{Point<double, 1>({0}), [](const auto&, const auto& c) { return atan2(c[0], c[1]); },
                kNoChange, kPlainSensor});
  for (const double y : {-2.0, -0.5, 0.0, 0.5, 2.0}) {
    for (const double x : {-1.0, 0.0, 1.0})
      EXPECT_NEAR(filter(model, reference::one_run({1}, {kMissing}), {y, x}).means[0],
                  std::atan2(y, x), 1e-14);
  }
}

TEST(Nonlinear, TheErrorEstimateIsOfTheErrorsSize) {
  const Data data = simulated(model_of<ScaledWell>(), 1, 30);
  const Estimates exact = grid_filter(ScaledWell{}, {}, Series(data), {-4, 4, 400});
  const auto error = [&](const FilterOptions& options) {
    return errors(estimates_of(filter(model_of<ScaledWell>(), data, {}, options), data), exact)
        .mean;
  };
  const FilterOptions low = one_piece({.order = 4});
  const double by_order =
      estimate_error(model_of<ScaledWell>(), data, {}, low)[0].lower_order.mean / error(low);
  EXPECT_TRUE(by_order > 0.5 && by_order < 20) << by_order;
  const FilterOptions coarse{.prediction = Prediction::kEuler};
  const double by_steps =
      estimate_error(model_of<ScaledWell>(), data, {}, coarse)[0].halved_substeps.mean /
      error(coarse);
  EXPECT_TRUE(by_steps > 0.3 && by_steps < 1) << by_steps;
}

TEST(Nonlinear, AWeakObservationOfSeveralStates) { expect_exact_after_weak_observations(kOnCpu); }

TEST(Nonlinear, ThinningKeepsTheAnswer) {
  // With two states the frames differ only in rules that agree to degree 2N - 1.
  const Model& model = model_of<models::PreyPredator>();
  const Data data = simulated(model, 1, 200);
  const Estimates full = estimates_of(
      filter(model, data, {}, {.update = Update::kNodes, .frame = Frame::kAxes}), data);
  for (const Update update : {Update::kNodes, Update::kAuto, Update::kKernel}) {
    EXPECT_LT(error_against(full, model, data, {}, {.update = update}),
              update == Update::kNodes ? 1e-4 : 1e-3)
        << int(update);
  }
}

}  // namespace
}  // namespace momenta::testing
