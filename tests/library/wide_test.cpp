// Pieces with several states, against models whose answer has fewer or is linear.
#include "src/text/message.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

/// A chain of states that follow x, and that nothing sees.
std::string with_echoes(std::string text, int echoes) {
  for (int i = 0; i < echoes; ++i) {
    const std::string last = i == 0 ? "x" : detail::words("e", i - 1);
    text += detail::words("\nstate e", i, " ~ Normal(0, 1)\nnext e", i, " ~ Normal(0.5 * e", i,
                          " + 0.3 * ", last, ", 0.1)");
  }
  return text;
}

/// Of the first state, in its deviations, against the answer for that state alone.
double error_in_first(const FilterResult& found, const FilterResult& alone) {
  const std::size_t d = found.means.size() / alone.means.size();
  double worst = std::abs(found.runs[0].log_likelihood - alone.runs[0].log_likelihood) / 2;
  for (std::size_t k = 0; k < alone.means.size(); ++k) {
    const double deviation = std::sqrt(alone.covariances[k]);
    worst = std::max({worst, std::abs(found.means[k * d] - alone.means[k]) / deviation,
                      std::abs(std::sqrt(found.covariances[k * d * d]) / deviation - 1)});
  }
  return found.runs[0].ok() ? worst : kInfinity;
}

constexpr FilterOptions kOnAFineMesh{.tolerance = 1e-4, .method = Method::kMesh};

constexpr const char* kCounted = R"(state x ~ Normal(0, 1)
    next x ~ Normal(0.8 * x + sin(x), 0.2)
    observe y ~ Poisson(exp(x / 2)))";

TEST(Wide, SixteenStatesAreFilteredAndSevenSmoothed) {
  const Model alone = parse_model(kCounted);
  const Data data = reference::one_run({1, 2, 3}, {2, 0, 4});
  EXPECT_LT(error_in_first(filter(parse_model(with_echoes(kCounted, 15)), data),
                           filter(alone, data, {}, kOnAFineMesh)),
            0.03);
  EXPECT_LT(error_in_first(smooth(parse_model(with_echoes(kCounted, 6)), data),
                           smooth(alone, data, {}, kOnAFineMesh)),
            0.02);
}

TEST(Wide, WhatTwoOrdersOfMomentsMissAlikeIsFoundOrReported) {
  const std::vector<std::pair<std::string, std::vector<double>>> traps{
      {"Normal(0, 36)\nnext x ~ Normal(x, 0.01)\nobserve y ~ Normal(sin(x), 0.01)",
       {0.5, 0.6, 0.4}},
      {"Normal(0, 1)\nnext x ~ Normal(x, 1e-4)\nobserve y ~ StudentT(4, x, 0.05)",
       {1, 1, -1, -1, -1, -1}},
      {"Normal(0, 64)\nnext x ~ Normal(x, 0.01)\nobserve y ~ Poisson(0.1 + 10 * exp(-(x - 5)^2 / "
       "0.2))",
       {9, 7}}};
  for (const auto& [law, seen] : traps) {
    const std::string text = "state x ~ " + law;
    const Data data = reference::even_run(seen.size(), 1, seen);
    const FilterResult exact = filter(parse_model(text), data, {}, kOnAFineMesh);
    const Model paired = parse_model(with_echoes(text, 1));
    EXPECT_LT(error_in_first(filter(paired, data), exact), 0.03) << law;
    const FilterResult forced = filter(paired, data, {}, {.method = Method::kMoments});
    EXPECT_TRUE(!forced.runs[0].ok() || forced.runs[0].inaccurate ||
                error_in_first(forced, exact) < 0.03)
        << law;
  }
}

TEST(Wide, AStreamThatIsDrawnIntoItsTailsGoesBackForThem) {
  const std::string text =
      "state x ~ Normal(0, 1)\nnext x ~ Normal(0.9 * x, 0.1)\nobserve y ~ Poisson(exp(x))";
  const Data data = reference::one_run({1, 2, 3, 4, 5, 6}, {0, 1, 0, 40, 45, 30});
  const FilterResult exact = filter(parse_model(text), data, {}, kOnAFineMesh);
  BatchFilter stream(parse_model(with_echoes(text, 1)), 1, {}, {.method = Method::kPieces});
  for (std::size_t k = 0; k < 6; ++k) {
    stream.predict(data.times[k]);
    stream.update({data.observations[k]});
    EXPECT_NEAR(stream.means()[0], exact.means[k], 0.03 * std::sqrt(exact.covariances[k])) << k;
  }
  EXPECT_FALSE(stream.summaries()[0].inaccurate);
  EXPECT_NEAR(stream.summaries()[0].log_likelihood, exact.runs[0].log_likelihood, 0.05);
}

TEST(Wide, OneRunHasTheSameBitsOnAnyThreadsAndInAnyBatch) {
  const Model& model = builtin_model("lorenz");
  const Data data = simulated(model, 2, 4, {}, 0.2);
  Data last;
  last.add_run({data.times.begin(), data.times.begin() + 4},
               std::vector(data.observations.begin() + data.observations.size() / 2,
                           data.observations.end()));
  const auto on = [&](const Data& runs, int threads) {
    return estimates_of(smooth(model, runs, {},
                               {.execution = {Backend::kCpu, threads}, .method = Method::kPieces}),
                        runs, runs.runs() - 1)
        .covariances;
  };
  EXPECT_EQ(on(last, 2), on(last, 1));
  EXPECT_EQ(on(data, 2), on(last, 1));
}

TEST(After, AStreamGivesWhatAFilterDoes) {
  const auto model_with = [](const char* sensor) {
    return parse_model(std::string(R"(input dose
        state x ~ Normal(1, 0.5)
        dx = -0.5 * x * dt + 0.3 * dW
        after x = 0.8 * x + dose
        observe y ~ )") +
                       sensor);
  };
  Data data;
  data.add_run({1, 2, 3, 3, 4.5}, {1, kMissing, 3, 4, 0}, {1, 0.5, 0.2, 0.2, 0});
  for (const auto& [sensor, method] : {std::pair{"Normal(x, 1)", Method::kKalman},
                                       {"Poisson(exp(x))", Method::kMesh},
                                       {"Poisson(exp(x))", Method::kPieces}}) {
    const Model model = model_with(sensor);
    const FilterResult whole = filter(model, data, {}, kOnAFineMesh);
    BatchFilter stream(model, 2, {}, {.method = method});
    for (std::size_t k = 0; k < 5; ++k) {
      if (k != 3) stream.predict(data.times[k], {data.inputs[k], 0});
      if (k != 1)
        stream.update({data.observations[k], k == 4 && method != Method::kKalman ? -1.0 : 1.0});
      EXPECT_NEAR(stream.means()[0], whole.means[k], 0.01 * std::sqrt(whole.covariances[k]))
          << sensor << k;
    }
    EXPECT_NEAR(stream.summaries()[0].log_likelihood, whole.runs[0].log_likelihood, 0.02);
    EXPECT_FALSE(stream.summaries()[0].inaccurate);
    if (method != Method::kKalman) {
      EXPECT_EQ(stream.summaries()[1].failed_at, 3);
    }
    const double left = 0.8 * stream.means()[0] * std::exp(-0.5);
    EXPECT_NEAR(stream.forecast({5.5}, {0, 0}).means[0], left, 0.01);
  }
}

}  // namespace
}  // namespace momenta::testing
