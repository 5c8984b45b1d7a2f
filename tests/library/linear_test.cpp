// The methods against the plain Kalman filter. Linear models are the moment filter's best test.
#include "tests/library/support.hpp"
#include "tests/library/test_models.hpp"

namespace momenta::testing {
namespace {

using Ou = models::OrnsteinUhlenbeck;
using Tracking = models::ConstantVelocity;

class Linear : public ::testing::TestWithParam<Method> {
 protected:
  static FilterOptions own(FilterOptions options = {}) {
    options.method = GetParam();
    return options;
  }

  template <class M>
  static double kalman_error(const Data& data, const Parameters& parameters = {},
                             const FilterOptions& options = {}) {
    return testing::kalman_error<M>(data, parameters, own(options));
  }

  template <std::size_t States>
  static double chain_error(double noise, double start, std::size_t steps) {
    const Model& model = model_of<Chain<States>>();
    Data data = simulated(model, 1, steps, {noise, start}, 0.3);
    data.observations[2] = data.observations[5] = kMissing;
    return error_against(kalman_filter(Chain<States>::matrices(noise, start), Series(data)), model,
                         data, {noise, start}, own());
  }
};

INSTANTIATE_TEST_SUITE_P(By, Linear, ::testing::Values(Method::kKalman, Method::kMoments),
                         [](const auto& test) { return std::string(name_of(test.param)); });

TEST_P(Linear, SensorsOfAnySharpness) {
  for (const double noise : {1e6, 1.0, 1e-4, 1e-12}) {
    const Parameters parameters = model_of<Ou>().parameters({{"noise_var", noise}});
    EXPECT_LT(kalman_error<Ou>(simulated(model_of<Ou>(), 1, 40, parameters), parameters), 1e-8)
        << noise;
  }
}

TEST(LinearByMoments, EveryOrder) {
  const Data data = simulated(model_of<Ou>(), 1, 20);
  for (int order = 2; order <= max_order(1); ++order)
    EXPECT_LT(kalman_error<Ou>(data, {}, {.order = order}), 1e-9) << order;
}

TEST_P(Linear, OutliersAndADiffusePrior) {
  EXPECT_LT(kalman_error<Ou>(reference::even_run(8, 0.1, {0.1, 30, -0.2, -2000})), 1e-6);
  EXPECT_LT(kalman_error<models::LocalLevel>(reference::even_run(9, 1, {1120, 963, 1210}),
                                             {1469, 15099, 0, 1e14}),
            1e-8);
}

TEST(LinearByMoments, AnOutlierThatRoundingSpoilsIsFlagged) {
  for (const double outlier : {1e3, 1e4, 3e4, 1e5, 1e6}) {
    const Data data = reference::one_run({1, 2, 3, 4}, {0, 0, outlier, 0});
    const std::size_t flagged =
        filter(model_of<models::LocalLevel>(), data, {}, one_piece()).runs[0].tail_rows;
    EXPECT_TRUE(kalman_error<models::LocalLevel>(data, {}, one_piece()) < 1e-2 || flagged > 0)
        << outlier;
    EXPECT_TRUE(outlier > 1e4 || flagged == 0) << outlier;
  }
}

TEST_P(Linear, UnevenTiedAndMissingRows) {
  EXPECT_LT(kalman_error<Ou>(reference::awkward_run()), 1e-9);
  EXPECT_LT(kalman_error<Ou>(reference::awkward_run(), {}, {.t0 = -3}), 1e-9);
  EXPECT_LT(kalman_error<Tracking>(reference::patchy_run()), 1e-7);
}

TEST_P(Linear, TrailingMissingRowsAreAForecastWithNoLikelihood) {
  const Data data = reference::one_run({1, 2, 50}, {0.5, kMissing, kMissing});
  EXPECT_LT(kalman_error<Ou>(data), 1e-9);
  const FilterResult result = filter(model_of<Ou>(), data, {}, own());
  EXPECT_EQ(result.log_likelihoods[2], 0);
  EXPECT_EQ(result.runs[0].log_likelihood, result.log_likelihoods[0]);
}

TEST_P(Linear, TwoStatesWithEitherSensorSharp) {
  for (const Parameters& parameters :
       {Parameters{1, 1e-8, 1, 100}, {1, 1, 1e-8, 100}, {1, 1e-6, 1e-6, 1e6}, {1, 1, 1, 0}}) {
    for (const double dt : {1e-3, 0.1, 100.0}) {
      const Data data = simulated(model_of<Tracking>(), 1, 8, parameters, dt);
      EXPECT_LT(kalman_error<Tracking>(data, parameters), 1e-7)
          << ::testing::PrintToString(parameters) << dt;
    }
  }
}

TEST_P(Linear, ThreeAndFourStatesWithInputsAndCorrelatedErrors) {
  EXPECT_LT(chain_error<3>(0.5, 1, 8), 1e-8);
  EXPECT_LT(chain_error<3>(1e-3, 1, 4), 1e-8);
  EXPECT_LT(chain_error<3>(0.5, 0, 4), 1e-8);
  EXPECT_LT(chain_error<4>(0.5, 1, 3), 1e-8);
}

TEST_P(Linear, APointWithNoNoiseStaysOne) {
  const Data data = reference::even_run(5, 0.5, {0.3, 0.9});
  const FilterResult result = filter(
      model_of<Ou>(), data, model_of<Ou>().parameters({{"sigma", 0}, {"v0", 0}, {"m0", 2}}), own());
  for (std::size_t k = 0; k < 5; ++k) {
    const double state = 2 * std::exp(-data.times[k]);
    EXPECT_NEAR(result.means[k], state, 1e-13);
    EXPECT_EQ(result.covariances[k], 0);
    EXPECT_NEAR(result.log_likelihoods[k], Normal(state, 1.0).log_density(data.observations[k]),
                1e-12);
  }
}

TEST_P(Linear, ConstantAndNoiselessStates) {
  EXPECT_LT(kalman_error<models::LocalLevel>(reference::even_run(30, 1, {1, 2, 4}), {0, 1, 0, 1e7}),
            1e-9);
  EXPECT_LT(kalman_error<Tracking>(reference::patchy_run(), {0, 1, 1, 1}), 1e-7);
  EXPECT_LT(kalman_error<Ou>(reference::even_run(40, 1, {1, 2}),
                             model_of<Ou>().parameters({{"sigma", 0}})),
            1e-8);
}

/// The first state is a known constant, and the second an unknown level.
struct Offset {
  static constexpr int kStates = 2;
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 2>({0.7, 0.0}, {0.0, 0.0, 0.0, 4.0});
  }
  template <class T>
  auto step(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 2>(x, {0.0, 0.0, 0.0, 1.0});
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return Normal(x[1] + x[0] - 0.7, 1.0);
  }
};

TEST_P(Linear, AStateWithNoVarianceBesideOneWithSome) {
  const Data data = reference::even_run(10, 1, {1, 2, -1});
  const Estimates exact =
      kalman_filter(reference::linear_model(models::LocalLevel{}, {1, 1, 0, 4}), Series(data));
  const FilterResult result = filter(model_of<Offset>(), data, {}, own());
  for (std::size_t k = 0; k < 10; ++k) {
    EXPECT_EQ(result.means[2 * k], 0.7);
    EXPECT_EQ(result.covariances[4 * k], 0);
    EXPECT_NEAR(result.means[2 * k + 1], exact.mean(k), 1e-8);
    EXPECT_NEAR(result.covariances[4 * k + 3], exact.variance(k), 1e-8);
  }
}

/// Three states that two noises move, with the covariance G Gᵀ.
struct Plane {
  static constexpr int kStates = 3;
  Matrix<double, 3, 2> g;

  template <class T>
  auto initial(const Context<T>& c) const {
    return step(Vector<T, 3>(std::array{0.0, 0.0, 0.0}), c);
  }
  template <class T>
  auto step(const Vector<T, 3>& x, const Context<T>& /*c*/) const {
    const auto row = [&](const Vector<double, 2>& u) -> Vector<T, 3> {
      const auto dot = [&](int j) { return u[0] * g[j][0] + u[1] * g[j][1]; };
      return Vector{dot(0), dot(1), dot(2)};
    };
    return MultivariateNormal<T, 3>(x, {row(g[0]), row(g[1]), row(g[2])});
  }
  template <class T>
  auto observation(const Vector<T, 3>& x, const Context<T>& /*c*/) const {
    return Normal(x[0], 1.0);
  }
};

TEST_P(Linear, ASingularCovarianceWithASmallPivot) {
  for (const Plane& plane :
       {Plane{{0.3, 0.8, 0.1, 0.3, -0.9, 0.7}}, Plane{{0.5, 0.1, -0.8, -0.2, -0.9, 0.4}}}) {
    const Model model = make_model(plane);
    const Data data = simulated(model, 1, 3);
    const double variance = square(plane.g[0][0]) + square(plane.g[0][1]);
    const Estimates first_state = kalman_filter(
        reference::linear_model(models::LocalLevel{}, {variance, 1, 0, variance}), Series(data));
    EXPECT_NEAR(filter(model, data, {}, own()).runs[0].log_likelihood, first_state.log_likelihood(),
                1e-12);
  }
}

TEST(LinearByMoments, EveryChoiceOfPredictionUpdateAndFrame) {
  const Parameters weak{1, 20, 20, 1};
  const Data data = simulated(model_of<Tracking>(), 1, 10, weak);
  for (const Prediction prediction :
       {Prediction::kCumulant, Prediction::kTme, Prediction::kGaussian, Prediction::kEuler}) {
    for (const Update update : {Update::kAuto, Update::kNodes, Update::kKernel}) {
      for (const Frame frame : {Frame::kWhitened, Frame::kAxes}) {
        const bool exact = update != Update::kNodes && frame == Frame::kWhitened;
        const FilterOptions options{.order = 6,
                                    .prediction = prediction,
                                    .max_step = 0.02,
                                    .update = update,
                                    .frame = frame};
        const double by_prediction = prediction == Prediction::kEuler ? 1e-2
                                     : prediction == Prediction::kTme ? 3e-6
                                                                      : 1e-12;
        EXPECT_LT(kalman_error<Tracking>(data, weak, options),
                  std::max(by_prediction, exact ? 0 : 4e-3))
            << int(prediction) << int(update) << int(frame);
      }
    }
  }
}

}  // namespace
}  // namespace momenta::testing
