// Initial laws that read inputs, and the lattice, against the Kalman filter and a plain grid.
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

TEST(InitialInputs, AreThoseOfEachRunsFirstRowUnderEveryMethod) {
  const Model model = parse_model(
      "input dose\nstate x ~ Normal(2 * dose, dose)\nnext x = x / 2\nobserve y ~ Normal(x, 1)");
  const Model noisy = parse_model(
      "input dose\nstate x ~ Normal(2 * dose, dose)\nnext x ~ Normal(x / 2, 1)\nobserve y ~ "
      "Normal(x, 1)");
  const Data data{
      {0, 2, 4}, {1, 2, 1, 2}, {kMissing, kMissing, kMissing, kMissing}, {4, 99, 8, 99}};
  for (const Method method :
       {Method::kKalman, Method::kMoments, Method::kMesh, Method::kPieces, Method::kLattice}) {
    SCOPED_TRACE(name_of(method));
    const bool has_noise = method != Method::kLattice;
    for (const auto& call : {filter, smooth}) {
      const FilterResult found = call(has_noise ? noisy : model, data, {}, {.method = method}, {});
      EXPECT_NEAR(found.means[0], 4, 1e-3);
      EXPECT_NEAR(found.means[3], 4, 1e-3);
      EXPECT_NEAR(found.covariances[2], has_noise ? 3 : 2, 1e-2);
    }
  }
  const Model point = parse_model("input dose\nstate x = dose\nobserve y ~ Normal(x, 1)");
  EXPECT_EQ(simulate(point, {.steps = 2, .inputs = {7, 1}}).states, (std::vector<double>{7, 7}));
  BatchFilter stream(noisy, 2);
  EXPECT_REFUSED(stream.update({1, 1}), "predict() must give them");
  EXPECT_EQ(stream.forecast({1}, {2, 6}).means, (std::vector<double>{2, 6}));
  stream.predict(1, {4, 8});
  EXPECT_EQ(stream.means(), (std::vector<double>{4, 8}));
}

template <bool OptsIn>
struct Dosed {
  static constexpr int kStates = 1, kInputs = 1;
  static constexpr bool kInitialReadsInputs = OptsIn;

  auto initial(const auto& c) const { return Normal(c.input(0), 1.0); }
  auto step(const auto& x, const auto& /*c*/) const { return Normal(x[0], 1.0); }
  auto observation(const auto& x, const auto& /*c*/) const { return Normal(x[0], 1.0); }
};

TEST(InitialInputs, AreZeroForAStructThatDoesNotAskForThem) {
  const Data data{{0, 1}, {1}, {kMissing}, {5}};
  EXPECT_EQ(filter(make_model<Dosed<false>>(), data).means[0], 0);
  EXPECT_EQ(filter(make_model<Dosed<true>>(), data).means[0], 5);
}

TEST(Lattice, IsTheKalmanFilterOnALinearModel) {
  const Model model = parse_model(
      "param k = 0.7\ninput dose\nstate x, v, a ~ MultivariateNormal([1, 0, 0], [[4, 1, 0], [1, 1, "
      "0], [0, 0, 100]])\n"
      "dx = v * dt\ndv = (a + sin(t) - k * x) * dt\nobserve y ~ Normal(x, 1e-4)\nafter v = v + "
      "dose");
  Data data = simulated(model, 1, 12, {}, 0.7);
  data.observations[3] = data.observations[11] = kMissing;
  for (const auto& call : {filter, smooth}) {
    const Estimates exact = estimates_of(call(model, data, {}, {}, {}), data);
    const FilterResult found = call(model, data, {}, {.method = Method::kLattice}, {});
    EXPECT_FALSE(found.runs[0].inaccurate);
    EXPECT_LT(errors(estimates_of(found, data), exact).largest(), 0.005);
    EXPECT_EQ(found.log_likelihoods[3], 0);
  }
  const double slope = likelihood(model, data, {}, {}, {"k"}).gradients[0];
  EXPECT_NEAR(likelihood(model, data, {}, {.method = Method::kLattice}, {"k"}).gradients[0], slope,
              0.01 * std::abs(slope));
  EXPECT_TRUE(check_gradient(model, data, {}, {.method = Method::kLattice})[0].agrees());
}

/// An oral dose, whose two rates can change places: so the law has two modes.
struct OralDose {
  const Model model = parse_model(
      "state gut = 10\nstate blood = 0\nstate a ~ Normal(0, 1)\nstate b ~ LogNormal(-0.5, 1)\n"
      "dgut = -exp(a) * gut * dt\ndblood = (exp(a) * gut - b * blood) * dt\nobserve y ~ "
      "Normal(blood * b, 0.01)");
  const Data data{{0, 5}, {0.3, 1, 2, 4, 6}, {1.7, 2.95, 2.3, 0.85, 0.3}, {}};

  /// Calls visit(a, weight) on a grid, whose weights add up to the likelihood of so many rows.
  void on_grid(std::size_t rows, const auto& visit) const {
    constexpr double kStep = 0.02;
    for (int i = -250; i < 250; ++i) {
      for (int j = -250; j < 250; ++j) {
        const double a = kStep * i;
        const double log_b = kStep * (j + 0.5);
        const double first = std::exp(a);
        const double second = std::exp(log_b);
        double sum = Normal(0.0, 1.0).log_density(a) + Normal(-0.5, 1.0).log_density(log_b);
        for (std::size_t row = 0; row < rows; ++row) {
          const double t = data.times[row];
          const double seen = 10 * first * second / (first - second) *
                              (std::exp(-second * t) - std::exp(-first * t));
          sum += Normal(seen, 0.01).log_density(data.observations[row]);
        }
        visit(a, std::exp(sum) * kStep * kStep);
      }
    }
  }
};

TEST(Lattice, FollowsBothModesOfAnOralDose) {
  const OralDose oral;
  const FilterResult found = filter(oral.model, oral.data, {}, {}, {.distributions = true});
  EXPECT_EQ(found.runs[0].method, Method::kLattice);
  EXPECT_FALSE(found.runs[0].inaccurate);
  for (const std::size_t rows : {1, 5}) {
    const std::size_t at = 4 * (rows - 1) + 2;
    const double upper = found.distributions[rows - 1].marginal(2).quantile(0.8);
    std::array<double, 4> sums{};
    oral.on_grid(rows, [&](double a, double weight) {
      sums = {sums[0] + weight, sums[1] + weight * a, sums[2] + weight * a * a,
              sums[3] + weight * std::clamp(0.5 + (upper - a) / 0.02, 0.0, 1.0)};
    });
    const double sd = std::sqrt(sums[2] / sums[0] - square(sums[1] / sums[0]));
    EXPECT_NEAR(
        std::accumulate(found.log_likelihoods.begin(), found.log_likelihoods.begin() + rows, 0.0),
        std::log(sums[0]), 0.01);
    EXPECT_NEAR(found.means[at], sums[1] / sums[0], 0.01 * sd);
    EXPECT_NEAR(std::sqrt(found.covariances[4 * at + 2]), sd, 0.01 * sd);
    EXPECT_NEAR(sums[3] / sums[0], 0.8, 0.01);
  }
  EXPECT_NEAR(likelihood(oral.model, oral.data).runs[0].log_likelihood,
              found.runs[0].log_likelihood, 0.005);
  const SmoothedPaths paths = smooth_paths(oral.model, oral.data, {}, {.paths = 4000});
  EXPECT_LT(paths.misses[0], 0.02);
  EXPECT_NEAR(paths.states[4], 10 * std::exp(-std::exp(paths.states[2])), 1e-4);
}

TEST(Lattice, GivesAMixedModelItsClosedFormFit) {
  // With n rows in each of a balanced design's runs, the mean of a run has the variance s² + r / n.
  const Model model = parse_model(
      "param m = 0\nparam s = 1 in (0, inf)\nparam r = 1 in (0, inf)\nstate x = 0\nstate e ~ "
      "LogNormal(m, s^2)\nobserve y ~ Normal(log(e) + x, r)");
  const Data data{{0, 2, 4, 6}, {1, 2, 1, 2, 1, 2}, {0, 1, 3, 4, 8, 7}, {}};
  const Fit found = fit(model, data, {}, {.pooled = true}).fits[0];
  ASSERT_TRUE(found.converged) << found.cause;
  EXPECT_EQ(found.method, Method::kLattice);
  EXPECT_NEAR(found.estimates[0].value, 23.0 / 6, 0.02);
  EXPECT_NEAR(found.estimates[1].value, std::sqrt(74.0 / 9 - 0.25), 0.02);
  EXPECT_NEAR(found.estimates[2].value, 0.5, 0.005);
  EXPECT_NEAR(found.estimates[0].std_error, std::sqrt(74.0 / 27), 0.02);
}

TEST(Lattice, ReportsWhatItCannotDo) {
  const Data data{{0, 1, 2}, {1, 1}, {1, -1}, {}};
  const FilterOptions options{.method = Method::kLattice};
  const FilterResult found = filter(
      parse_model("state x ~ Normal(0, 1)\nobserve y ~ Gamma(2, exp(x))"), data, {}, options);
  EXPECT_TRUE(found.runs[0].ok());
  EXPECT_EQ(found.runs[1].status, Status::kImpossibleObservation);
  EXPECT_EQ(filter(parse_model("state x ~ Normal(1, 1)\nobserve y ~ Normal(sqrt(x), 1)"), data, {},
                   options)
                .runs[0]
                .status,
            Status::kSensorNotFinite);
  EXPECT_EQ(
      filter(parse_model("state x ~ Normal(1, 1)\ndx = x^2 * dt\nobserve y ~ Normal(tanh(x), 1)"),
             data, {}, options)
          .runs[0]
          .status,
      Status::kDynamicsNotFinite);
  EXPECT_REFUSED(filter(builtin_model("ou"), data, {}, options), "noise in its dynamics");
  EXPECT_REFUSED(BatchFilter(OralDose().model, 1, {}, options), "does not stream");
}

}  // namespace
}  // namespace momenta::testing
