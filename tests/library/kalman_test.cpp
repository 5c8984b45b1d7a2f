// The method `kalman`, against the plain Kalman filter and closed forms.
#include <numbers>

#include "src/text/message.hpp"
#include "tests/library/support.hpp"
#include "tests/reference/random_linear.hpp"

namespace momenta::testing {
namespace {

using reference::even_run;
using reference::one_run;
using reference::RandomLinear;

TEST(Kalman, FiltersRandomModelsOfEverySize) {
  unsigned seed = 0;
  for (const auto& [states, rank, sensors] :
       {std::array{1, 1, 1}, {2, 1, 3}, {3, 3, 2}, {4, 0, 1}, {5, 2, 2}, {9, 9, 4}, {16, 5, 3}}) {
    for (const bool discrete : {false, true}) {
      const RandomLinear linear(states, rank, sensors, discrete, ++seed);
      const Data data = linear.data(rank == 0 ? 4 : 7);
      EXPECT_LT(error_against(kalman_filter(linear.matrices, Series(data)), linear.model, data),
                1e-10)
          << states << " " << discrete;
    }
  }
}

TEST(Kalman, TakesSixtyFourStates) {
  for (const bool discrete : {false, true}) {
    const RandomLinear linear(kMaxModelStates, kMaxModelStates, 2, discrete, 1);
    const Data data = linear.data(3);
    const FilterResult result = filter(linear.model, data);
    EXPECT_LT(
        errors(estimates_of(result, data), kalman_filter(linear.matrices, Series(data))).largest(),
        1e-9);
    const RunSummary& run = result.runs[0];
    EXPECT_TRUE(run.method == Method::kKalman && run.most_pieces == 1 && run.lowest_order == 2 &&
                result.order == 2 && run.error_estimate == 0 && !run.coarse);
  }
}

TEST(Kalman, SimulatedPathsHaveItsLaw) {
  constexpr std::size_t kPaths = 2000;
  for (const auto& [states, discrete] :
       {std::pair{7, true}, {7, false}, {kMaxModelStates, false}}) {
    const RandomLinear linear(states, states, 1, discrete, 2);
    const std::vector<double> inputs{0.5, -1};
    const Data unseen = one_run({1, 2}, {kMissing, kMissing}, inputs);
    const Estimates exact = kalman_filter(linear.matrices, Series(unseen));
    const std::size_t paths = states > 7 ? kPaths / 20 : kPaths;
    const Simulation drawn =
        simulate(linear.model, {.runs = paths, .steps = 2, .dt = 1, .inputs = inputs});
    for (int i = 0; i < states; ++i) {
      double sum = 0;
      double squares = 0;
      for (std::size_t run = 0; run < paths; ++run) {
        const double z = (drawn.states[(2 * run + 1) * states + i] - exact.mean(1, i)) /
                         std::sqrt(exact.variance(1, i));
        sum += z;
        squares += z * z - 1;
      }
      EXPECT_LT(std::abs(sum), 4 * std::sqrt(paths)) << states << " " << i;
      EXPECT_LT(std::abs(squares), 4 * std::sqrt(2 * paths)) << states << " " << i;
    }
  }
}

/// Its state is the last so many of the model's, the newest first.
reference::LinearModel with_memory(const reference::LinearModel& model, int rows) {
  const int d = model.states;
  const int n = d * rows;
  const auto widened = [&](const std::vector<double>& matrix, int height) {
    std::vector<double> wide(height * n);
    for (std::size_t at = 0; at < matrix.size(); ++at) wide[at / d * n + at % d] = matrix[at];
    return wide;
  };
  reference::LinearModel whole = model;
  whole.states = n;
  for (auto* vector : {&whole.initial_mean, &whole.drift_offset, &whole.drift_inputs})
    vector->resize(n);
  for (auto* matrix : {&whole.initial_covariance, &whole.drift, &whole.diffusion})
    *matrix = widened(*matrix, n);
  whole.sensor = widened(model.sensor, model.observations);
  for (int i = d; i < n; ++i) whole.drift[i * n + i - d] = 1;
  return whole;
}

TEST(Kalman, SmoothsAsAFilterThatRemembersEveryRow) {
  constexpr int kRows = 6;
  for (const auto& [d, rank] : {std::pair{1, 1}, {3, 1}, {3, 0}, {6, 6}}) {
    const RandomLinear linear(d, rank, 2, true, 3);
    Data data = linear.data(kRows);
    std::iota(data.times.begin(), data.times.end(), 1);
    const Estimates exact = kalman_filter(with_memory(linear.matrices, kRows), Series(data));
    const FilterResult found = smooth(linear.model, data, {}, {}, {.distributions = true});
    for (int at = 0; at < kRows * d * d; ++at) {
      const int row = at / (d * d);
      const int i = (kRows - 1 - row) * d + at / d % d;
      const int j = (kRows - 1 - row) * d + at % d;
      const double unit = std::sqrt(exact.variance(kRows - 1, i));
      EXPECT_NEAR(found.means[at / d], exact.mean(kRows - 1, i), 1e-9 * unit);
      EXPECT_NEAR(found.covariances[at], exact.covariance(kRows - 1, i, j),
                  1e-9 * unit * std::sqrt(exact.variance(kRows - 1, j)));
      EXPECT_NEAR(found.distributions[row].covariance()[at % (d * d)], found.covariances[at],
                  1e-12);
    }
  }
}

TEST(Kalman, SmoothsAMovingAverageThatIsSeenExactly) {
  // y_k = e_k + e_(k-1) / 2, and the second state is e_k / 2. Only e_0 is unknown given the data,
  // and e_k = r_k + (-1/2)^k e_0, so its smoothed law is a least-squares one that shrinks by
  // halves.
  const Model model = parse_model(R"(state a = 0
      state b ~ Normal(0, 0.25)
      next a, b ~ MultivariateNormal([b, 0], [[1, 0.5], [0.5, 0.25]])
      observe y = a)");
  const Data data = even_run(300, 1, {0.3, -1.2, 0.8, 2.1, -0.4});
  std::vector<double> rests;
  double precision = 1;
  double pull = 0;
  for (int k = 1; k <= 300; ++k) {
    rests.push_back(data.observations[k - 1] - (k > 1 ? rests.back() / 2 : 0));
    precision += std::pow(0.25, k);
    pull -= std::pow(-0.5, k) * rests.back();
  }
  const FilterResult found = smooth(model, data);
  for (const int k : {1, 2, 10, 100, 299}) {
    EXPECT_NEAR(2 * found.means[2 * k - 1], rests[k - 1] + std::pow(-0.5, k) * pull / precision,
                1e-13);
    EXPECT_NEAR(4 * found.covariances[4 * k - 1] * precision / std::pow(0.25, k), 1, 1e-12) << k;
    EXPECT_EQ(found.covariances[4 * k - 4], 0);
  }
}

TEST(Kalman, AVaguePriorOfAnySizeGivesLeastSquares) {
  // A line through (1, 1), (2, 3), (3, 2), (4, 6), with the states mixed so that no zero is exact.
  const Model model = parse_model(R"(param v0 = 1
      state a ~ Normal(0, v0)
      state b ~ Normal(0, v0)
      let slope = 0.3 * a - 0.7 * b
      da = 0.7 / 0.58 * slope * dt
      db = 0.3 / 0.58 * slope * dt
      observe y ~ Normal(0.7 * a + 0.3 * b, 1))");
  const Data data = one_run({1, 2, 3, 4}, {1, 3, 2, 6});
  for (const double v0 : {1e14, 1e20, 1e33, 1e60, 1e150, 1e300}) {
    const FilterResult all = smooth(model, data, {v0});
    ASSERT_TRUE(all.runs[0].ok()) << v0;
    for (int k = 0; k < 4; ++k) {
      const double* p = &all.covariances[4 * k];
      EXPECT_NEAR(0.7 * all.means[2 * k] + 0.3 * all.means[2 * k + 1], 3 + 1.4 * (k - 1.5), 1e-11)
          << v0;
      EXPECT_NEAR(0.49 * p[0] + 0.42 * p[1] + 0.09 * p[3], 0.25 + square(k - 1.5) / 5, 1e-11) << v0;
    }
    // The residuals' squares add up to 4.2, and the normal equations have the determinant 20.
    EXPECT_NEAR(all.runs[0].log_likelihood,
                -2.1 - 2 * detail::kLogTwoPi - std::log(0.58 * v0) - std::log(20) / 2, 1e-10)
        << v0;
  }
}

TEST(Kalman, AVaguePriorIsForgottenInAnyNumberOfStates) {
  for (const bool discrete : {false, true}) {
    const auto filtered = [&](const char* prior) {
      std::string text = "observe y ~ Normal(level + s1, 0.25)\n";
      for (const char* name : {"level", "s1", "s2", "s3", "s4"})
        text.insert(0, detail::words("state ", name, " ~ Normal(0, ", prior, ")\n"));
      text += discrete
                  ? "next level ~ Normal(level, 0.1)\nnext s1 ~ Normal(-s1 - s2 - s3 - s4, 0.01)\n"
                    "next s2 = s1\nnext s3 = s2\nnext s4 = s3"
                  : "dlevel = 0.3 * dW1\nds1 = (s2 + s3) * dt\nds2 = -s1 * dt + dW2\n"
                    "ds3 = 2.1 * s4 * dt\nds4 = -2.1 * s3 * dt";
      return smooth(parse_model(text), even_run(12, 1, {0.3, 1.1, kMissing, -0.8, 2, 0.1, 0.7}));
    };
    const FilterResult wide = filtered("1e10");
    for (const char* prior : {"1e18", "1e40", "1e250"}) {
      const FilterResult wider = filtered(prior);
      for (std::size_t at = 0; at < wide.covariances.size(); ++at) {
        ASSERT_NEAR(wider.means[at / 5], wide.means[at / 5], 1e-7) << prior << discrete;
        ASSERT_NEAR(wider.covariances[at], wide.covariances[at], 1e-7) << prior << discrete;
      }
    }
  }
}

TEST(Kalman, WhatTheSensorNeverSeesStaysVague) {
  const Model model = parse_model(R"(state a ~ Normal(0, 1e80)
      state b ~ Normal(0, 3e80)
      state c ~ Normal(0, 7e80)
      observe y ~ Normal(0.3 * a + 0.7 * b - 1.1 * c, 2))");
  const FilterResult found = filter(model, one_run({1, 2, 3}, {1, 3, 5}));
  EXPECT_NEAR(found.log_likelihoods[1], Normal(1.0, 4.0).log_density(3.0), 1e-12);
  EXPECT_NEAR(found.log_likelihoods[2], Normal(2.0, 3.0).log_density(5.0), 1e-12);
  EXPECT_GT(found.covariances.back(), 1e79);
}

TEST(Kalman, ADecayedVaguePriorKeepsItsDigits) {
  const Model model =
      parse_model("state x ~ Normal(0, 1e100)\ndx = -x * dt\nobserve y ~ Normal(x, 1)");
  EXPECT_NEAR(filter(model, one_run({60}, {kMissing})).covariances[0] / (1e100 * std::exp(-120)), 1,
              1e-12);
}

TEST(Kalman, NoiseReachesTheEndOfALongChain) {
  // The n-th integral of W has the variance t^(2n + 1) / (n!² (2n + 1)).
  std::string text = "state x0 = 0\ndx0 = dW\nobserve y ~ Normal(x0, 1)\n";
  for (int n = 1; n <= 40; ++n)
    text += detail::words("state x", n, " = 0\ndx", n, " = x", n - 1, " * dt\n");
  const double exact = std::pow(0.1, 81) / (square(std::tgamma(41)) * 81);
  EXPECT_NEAR(filter(parse_model(text), one_run({0.1}, {kMissing})).covariances.back() / exact, 1,
              1e-11);
}

TEST(Kalman, AnExactSensorIsCertainOrImpossibleTheSecondTime) {
  const Model model = parse_model(R"(state a ~ Normal(0, 1)
      state b ~ Normal(0, 3)
      observe y = 0.3 * a + 0.7 * b)");
  const FilterResult found = filter(model, one_run({1, 2, 3}, {0.9, 0.9, 0.91}));
  EXPECT_NEAR(found.log_likelihoods[0], Normal(0.0, 1.56).log_density(0.9), 1e-14);
  EXPECT_EQ(found.log_likelihoods[1], 0);
  EXPECT_TRUE(found.runs[0].status == Status::kImpossibleObservation &&
              found.runs[0].failed_at == 2);
}

struct Forced {
  const char* equation;
  double time, mean, variance;
};

TEST(Kalman, IntegratesWhateverTheRatesDoWithTime) {
  using std::numbers::pi;
  const double stiff = 1e8;
  for (const auto& [equation, time, mean, variance] : {
           Forced{"(sin(t) - x) * dt + dW", 300, (std::sin(300) - std::cos(300)) / 2, 0.5},
           {"exp(-20 * cos(pi * t)^2) * dt + dW", 3, 3 * std::exp(-10) * std::cyl_bessel_i(0, 10),
            3},
           {"1e5 * exp(-((t - 3.3) / 1e-5)^2) * dt + dW", 10, std::sqrt(pi), 10},
           {"where(t > 0.7 and t < 0.7001, 1e4, 0) * dt + dW", 2, 1, 2},
           {"(t - floor(t)) * dt + dW", 7.5, 3.625, 7.5},
           {"abs(sin(t)) * dt + max(0, 1 - t) * dW", 10 * pi, 20, 1.0 / 3},
           {"100 * cos(t)^20000 * dt + dW", pi + 0.4,
            100 * 1.5 * std::sqrt(pi) * std::exp(std::lgamma(10000.5) - std::lgamma(10001)),
            pi + 0.4},
           {"sqrt(t) * dt + (1 - cos(t))^4 * dW", 2 * pi, std::pow(2 * pi, 1.5) / 1.5,
            2 * pi * 12870 / 256},
           {"t^12 * dt + dW", 1, 1.0 / 13, 1},
           {"1e8 * (sin(t) - x) * dt + dW", 5,
            stiff * (stiff * std::sin(5) - std::cos(5)) / (1 + stiff * stiff), 0.5 / stiff},
           {"(1 - x / (1 + t)) * dt + dW", 9, 99.0 / 20, 999.0 / 300},
           {"(1 - x) * (2 + sin(5 * t)) * dt + sqrt(2 + sin(5 * t)) * dW", 40, 1, 0.5},
       }) {
    const Model model =
        parse_model(detail::words("state x = 0\nobserve y ~ Normal(x, 1)\ndx = ", equation));
    const FilterResult found = filter(model, one_run({time}, {kMissing}));
    ASSERT_TRUE(found.runs[0].ok() && !found.runs[0].inaccurate) << equation;
    EXPECT_NEAR(found.means[0], mean, 1e-7 * std::sqrt(variance) + 1e-10) << equation;
    EXPECT_NEAR(found.covariances[0] / variance, 1, 1e-7) << equation;
  }
}

TEST(Kalman, IntegratesMatricesThatDoNotCommute) {
  // Euler's equation x'' = 2 x / t², which has the solutions t² and 1 / t.
  const Model model = parse_model(R"(state x = 2
      state v = 1
      dx = v * dt
      dv = 2 * x / t^2 * dt
      observe y ~ Normal(x, 1))");
  const FilterResult found = filter(model, one_run({7}, {kMissing}), {}, {.t0 = 1});
  EXPECT_NEAR(found.means[0], 49 + 1.0 / 7, 1e-8);
  EXPECT_NEAR(found.means[1], 14 - 1.0 / 49, 1e-8);
}

TEST(Kalman, ARateThatCannotBeIntegratedIsReported) {
  for (const char* rate : {"1 / (t - 0.3)^2", "sqrt(0.5 - t)"}) {
    const Model model = parse_model(
        detail::words("state x = 0\nobserve y ~ Normal(x, 1)\ndx = ", rate, " * dt + dW"));
    const RunSummary run = filter(model, one_run({1}, {kMissing})).runs[0];
    EXPECT_TRUE(run.ok() ? run.inaccurate : run.status == Status::kDynamicsNotFinite) << rate;
  }
}

TEST(Kalman, TheGradientIsExact) {
  // One observation y ~ N(m, s) of dx = (a sin t - k x) dt + sqrt(q) dW from 0, at t = 2.
  const Model model = parse_model(R"(param a = 0.7
      param k = 1.3
      param q = 0.4 in [0, inf)
      param r = 0.2
      param start = 0.5
      state x = 0
      dx = (a * sin(t) - k * x) * dt + sqrt(q) * dW
      observe y ~ Normal(x + start, r))");
  using Complex = std::complex<double>;
  const auto exact = [](const std::array<Complex, 5>& p) {
    const auto [a, k, q, r, start] = p;
    const Complex m =
        start + a * (k * std::sin(2) - std::cos(2) + std::exp(-2.0 * k)) / (1.0 + k * k);
    const Complex s = r + q * (1.0 - std::exp(-4.0 * k)) / (2.0 * k);
    return -0.5 * ((1.5 - m) * (1.5 - m) / s + std::log(s));
  };
  const Likelihoods found =
      likelihood(model, one_run({2}, {1.5}), {}, {}, {"a", "k", "q", "r", "start"});
  for (int j = 0; j < 5; ++j) {
    std::array<Complex, 5> at{0.7, 1.3, 0.4, 0.2, 0.5};
    at[j] += Complex(0, 1e-30);  // The complex step has no cancellation.
    EXPECT_NEAR(found.gradients[j], exact(at).imag() / 1e-30, 1e-9) << j;
  }
}

TEST(Kalman, TheGradientSeesAJumpMove) {
  const Model model = parse_model(R"(param from = 0.6
      state x = 0
      dx = where(t > from, 2, 0) * dt + dW
      observe y ~ Normal(x, 1))");
  EXPECT_NEAR(likelihood(model, one_run({1}, {2}), {}, {}, {"from"}).gradients[0], -2 * 1.2 / 2,
              1e-6);
}

TEST(Kalman, TheGradientHoldsWithVaguePriorsAndExactSensors) {
  const Model arma = parse_model(R"(param theta = 0.3
      param q = 1.2 in (0, inf)
      state a ~ Normal(0, 1e200)
      state b ~ Normal(0, 1)
      next a, b ~ MultivariateNormal([0.6 * a + b, 0], [[q, theta * q], [theta * q, theta^2 * q]])
      observe y = a)");
  for (const GradientCheck& check : check_gradient(arma, even_run(600, 1, {0.3, -1.2, 0.8, 2.1})))
    EXPECT_NEAR(check.gradient / check.difference, 1, 1e-4);
}

TEST(Kalman, AnAfterActsOnEveryRowOfEveryRun) {
  const Model model = parse_model(R"(input dose
      state x ~ Normal(0, 1)
      dx = dW
      after x = x / 2 + dose
      observe y ~ Normal(x, 2))");
  Data data = one_run({1}, {2}, {3});
  data.add_run({1, 2}, {2, 5}, {3, 0});
  const FilterResult all = smooth(model, data);
  // N(1, 1) after the first row, N(3.5, 1.25) before the second, and their covariance is 1/2.
  EXPECT_NEAR(all.log_likelihoods[2], Normal(3.5, 3.25).log_density(5.0), 1e-14);
  EXPECT_NEAR(all.means[0], 1, 1e-14);
  EXPECT_NEAR(all.means[1], 1 + 0.5 * 1.5 / 3.25, 1e-14);
}

TEST(Kalman, ALoneRunSharesItsRowsAmongTheLanesAndKeepsItsBits) {
  for (const int states : {3, 5, 10, 19}) {
    const RandomLinear linear(states, states - 1, 3, /*discrete=*/true, states,
                              /*has_input=*/false);
    Data own = linear.data(9);
    own.inputs.clear();
    EXPECT_LT(error_against(kalman_filter(linear.matrices, Series(own)), linear.model, own), 1e-9);
    Data both = simulate(linear.model, {.steps = 9}).data;
    both.add_run(own.times, own.observations);
    for (const auto call : {filter, smooth}) {
      const FilterResult alone = call(linear.model, own, {}, {}, {});
      const Estimates beside = estimates_of(call(linear.model, both, {}, {}, {}), both, 1);
      EXPECT_EQ(alone.means, beside.means) << states;
      EXPECT_EQ(alone.covariances, beside.covariances) << states;
    }
  }
}

TEST(Kalman, BitsDependNeitherOnTheBatchNorOnThreads) {
  const Model model = parse_model(R"(param w = 1
      param v0 = 1
      state x ~ Normal(0, v0)
      state v ~ Normal(0, 1)
      state c ~ Normal(0, 1)
      dx = v * dt
      dv = (c - w * x + abs(sin(w * t))) * dt + dW
      observe y ~ Normal(x + c, 0.1))");
  Data data;
  Parameters sets;
  for (int run = 0; run < 11; ++run) {
    const Data own = even_run(run % 5 + 1, 0.1 + 0.3 * run, {0.3, kMissing, run - 4.0});
    data.add_run(own.times, own.observations);
    sets.insert(sets.end(), {0.5 + run, run == 6 ? -1 : run % 3 == 0 ? 1e40 : 2});
  }
  const FilterResult all = smooth(model, data, sets, {.execution = {Backend::kCpu, 2}});
  for (int run = 0; run < 11; ++run) {
    const Data own = even_run(run % 5 + 1, 0.1 + 0.3 * run, {0.3, kMissing, run - 4.0});
    const FilterResult alone =
        smooth(model, own, {sets[2 * run], sets[2 * run + 1]}, {.execution = {Backend::kCpu, 1}});
    ASSERT_EQ(alone.runs[0].ok(), run != 6);
    ASSERT_EQ(all.runs[run].status, alone.runs[0].status);
    if (run == 6) continue;
    EXPECT_EQ(alone.means, estimates_of(all, data, run).means) << run;
    EXPECT_EQ(alone.covariances, estimates_of(all, data, run).covariances) << run;
  }
}

TEST(Kalman, StreamsPredictsAndGivesItsLaws) {
  const RandomLinear linear(6, 6, 2, false, 4);
  const Data data = linear.data(5);
  const reference::KalmanEstimates exact = kalman_filter(linear.matrices, Series(data));
  const Predictions predicted = predictions(linear.model, data, {}, {}, {detail::normal_cdf(1.5)});
  const std::vector<double> transformed = residuals(linear.model, data);
  BatchFilter stream(linear.model, 1);
  for (std::size_t k = 0; k < 5; ++k) {
    stream.predict(data.times[k], {data.inputs[k]});
    EXPECT_NEAR(stream.update({data.observations[2 * k], data.observations[2 * k + 1]})[0],
                exact.log_likelihoods[k], 1e-11);
    const double mean = exact.observation_means[2 * k + 1];
    const double variance = exact.observation_variances[2 * k + 1];
    EXPECT_NEAR(predicted.variances[2 * k + 1] / variance, 1, 1e-11);
    EXPECT_NEAR(predicted.quantiles[2 * k + 1], mean + 1.5 * std::sqrt(variance), 1e-6);
    if (const double y = data.observations[2 * k + 1]; !std::isnan(y)) {
      EXPECT_NEAR(transformed[2 * k + 1], Normal(mean, variance).cdf(y), 1e-11);
    }
  }
  const Distribution law = stream.distribution(0);
  const double m = exact.mean(4, 5);
  EXPECT_NEAR(law.marginal(5).quantile(detail::normal_cdf(-2.0)),
              m - 2 * std::sqrt(exact.variance(4, 5)), 1e-9);
  const double third =
      exact.mean(4, 0) * (exact.variance(4, 5) + m * m) + 2 * m * exact.covariance(4, 0, 5);
  EXPECT_NEAR(law.moment({1, 0, 0, 0, 0, 2}), third, 1e-9);
  EXPECT_NEAR(law.expectation([](auto x) { return x[0] * x[5] * x[5]; }), third, 1e-9);
  EXPECT_EQ(law.rule().weights.size(), 12);
}

}  // namespace
}  // namespace momenta::testing
