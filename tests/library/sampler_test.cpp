// The sampler by itself, on densities whose moments are known.
#include <random>

#include "kernels/scalar/normal_quantile.hpp"
#include "src/methods/runs.hpp"
#include "src/sampler/sampler.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using Vector = std::span<const double>;
using Logarithm = std::function<double(Vector)>;

double log_normal(double x, double mean, double sd) { return Normal(mean, sd * sd).log_density(x); }

double log_ball(Vector x, double mean, double sd) {
  double sum = 0;
  for (const double own : x) sum += log_normal(own, mean, sd);
  return sum;
}

double log_mixture(double share, double first, double second) {
  const double top = std::max(first, second);
  return top + std::log(share * std::exp(first - top) + (1 - share) * std::exp(second - top));
}

class PlainLikelihood final : public detail::LogDensity {
 public:
  PlainLikelihood(std::size_t size, std::size_t starts, Logarithm value,
                  detail::Smoothness smoothness)
      : LogDensity(std::vector(size, unbounded("x", 0)), starts),
        value_(std::move(value)),
        smoothness_(smoothness) {}

  detail::Smoothness smoothness(std::size_t /*fit*/) const override { return smoothness_; }

 private:
  void compute(std::span<detail::Trial* const> trials, bool with_gradients) override {
    constexpr double kStep = 1e-6;
    for (detail::Trial* trial : trials) {
      const double value = value_(trial->at);
      double all = value;
      trial->gradient.assign(size(), 0);
      for (std::size_t j = 0; j < size() && with_gradients; ++j) {
        std::vector sides(2, trial->at);
        sides[0][j] -= kStep;
        sides[1][j] += kStep;
        all += trial->gradient[j] = (value_(sides[1]) - value_(sides[0])) / (2 * kStep);
      }
      trial->summary = {.status = std::isfinite(all) ? Status::kOk : Status::kDiverged,
                        .log_likelihood = value};
    }
  }

  Logarithm value_;
  detail::Smoothness smoothness_;
};

/// Under independent normal priors about zero, and with the allowances of the default tolerance.
detail::WeightedDraws drawn(std::size_t size, double prior_sd, const Logarithm& log_likelihood,
                            std::uint64_t seed,
                            detail::Smoothness smoothness = detail::Smoothness::kDifferenced) {
  const std::size_t starts = 8 + 4 * size;
  PlainLikelihood likelihood(size, starts, log_likelihood, smoothness);
  const auto scorer = [&](std::span<const std::vector<double>> points, Vector /*ratios*/) {
    detail::BatchScores scores{{}, std::vector<double>(points.size())};
    for (const std::vector<double>& x : points) {
      if (std::isnan(scores.log_likelihoods.emplace_back(log_likelihood(x))))
        scores.cause = Status::kDiverged;
    }
    return scores;
  };
  return detail::draw_posterior({{likelihood.parameters().begin(), likelihood.parameters().end()},
                                 std::vector<double>(size),
                                 [=](Vector x) { return log_ball(x, 0, prior_sd); },
                                 [=](Vector chances) {
                                   std::vector<double> x;
                                   for (const double chance : chances)
                                     x.push_back(prior_sd * detail::normal_quantile(chance));
                                   return x;
                                 },
                                 likelihood,
                                 detail::indices(starts),
                                 {[&] { return scorer; }, 0.15},
                                 {[&] { return scorer; }, 0.02}},
                                4000, seed);
}

/// The posterior is that density, and so the evidence is 1.
detail::WeightedDraws drawn_from(std::size_t size, const Logarithm& density, std::uint64_t seed) {
  return drawn(
      size, 4, [&](Vector x) { return density(x) - log_ball(x, 0, 4); }, seed);
}

void expect_moments(const detail::WeightedDraws& found, std::size_t j, double mean, double sd,
                    double within = 0.06) {
  double first = 0;
  double second = 0;
  for (std::size_t k = 0; k < found.points.size(); ++k) {
    first += found.weights[k] * (found.points[k][j] - mean);
    second += found.weights[k] * square(found.points[k][j] - mean);
  }
  EXPECT_NEAR(first / sd, 0, within) << j;
  EXPECT_NEAR(std::sqrt(second - first * first) / sd, 1, within) << j;
}

class Sampler : public ::testing::TestWithParam<std::uint64_t> {};
INSTANTIATE_TEST_SUITE_P(Seeds, Sampler, ::testing::Values(0, 1, 2));

TEST_P(Sampler, FollowsABanana) {
  const auto found = drawn_from(
      2, [](Vector x) { return log_normal(x[0], 0, 1) + log_normal(x[1], x[0] * x[0], 0.2); },
      GetParam());
  EXPECT_EQ(found.doubt, "");
  EXPECT_NEAR(found.log_evidence, 0, 0.03);
  expect_moments(found, 0, 0, 1);
  expect_moments(found, 1, 1, std::sqrt(2.04));
}

TEST_P(Sampler, ScoresOnlyAFewDrawsOfASmoothLikelihoodAndGuessesTheOthersWell) {
  const Logarithm gammas = [](Vector x) {  // The logarithms of two variates of shape 8.
    return 8 * (x[0] + x[1]) - std::exp(x[0]) - std::exp(x[1]) - 2 * std::lgamma(8);
  };
  const auto found = drawn_from(2, gammas, GetParam());
  EXPECT_EQ(found.doubt, "");
  EXPECT_LT(found.evaluations, 2000);
  EXPECT_NEAR(found.log_evidence, 0, 0.01);
  expect_moments(found, 0, 2.015641, std::sqrt(0.133137), 0.02);  // ψ(8) and ψ'(8).
  double squares = 0;
  for (std::size_t k = 0; k < found.points.size(); ++k) {
    const Vector x = found.points[k];
    squares += found.weights[k] * square(found.log_likelihoods[k] - gammas(x) + log_ball(x, 0, 4));
  }
  EXPECT_LT(std::sqrt(squares), 2 * found.likelihood_error);
  EXPECT_LT(found.likelihood_error, 0.02);
}

// A step has no slope for a climb to follow, so only the draws can find it.
TEST_P(Sampler, DoesNotGuessAcrossAStep) {
  const auto is_raised = [](Vector x) { return x[0] > 1 && x[0] < 1.1; };
  const auto found = drawn_from(
      2, [&](Vector x) { return log_ball(x, 0, 1) + (is_raised(x) ? std::log(4) : 0); },
      GetParam());
  const double plain = detail::normal_cdf(1.1) - detail::normal_cdf(1.0);
  double share = 0;
  for (std::size_t k = 0; k < found.points.size(); ++k)
    share += is_raised(found.points[k]) ? found.weights[k] : 0;
  EXPECT_NEAR(share, 4 * plain / (1 + 3 * plain), 0.015);
}

TEST_P(Sampler, ClimbsALikelihoodThatJittersOnlyFromBeyondAValley) {
  const auto jittery = [&](const Logarithm& density) {
    return drawn(
        2, 4, [&](Vector x) { return density(x) - log_ball(x, 0, 4); }, GetParam(),
        detail::Smoothness::kJittery);
  };
  const auto two = jittery(
      [](Vector x) { return log_mixture(0.95, log_ball(x, -2, 0.1), log_ball(x, 3, 0.06)); });
  EXPECT_EQ(two.modes, 2);
  expect_moments(two, 0, -1.75, std::sqrt(25 * 0.95 * 0.05 + 0.01));
  EXPECT_EQ(jittery([](Vector x) { return log_ball(x, 1, 0.1); }).modes, 1);
}

TEST_P(Sampler, FindsANarrowModeWithATwentiethOfTheMass) {
  const auto found = drawn_from(
      2, [](Vector x) { return log_mixture(0.95, log_ball(x, -2, 0.1), log_ball(x, 3, 0.06)); },
      GetParam());
  EXPECT_EQ(found.doubt, "");
  EXPECT_EQ(found.modes, 2);
  EXPECT_NEAR(found.log_evidence, 0, 0.02);
  expect_moments(found, 0, -1.75, std::sqrt(25 * 0.95 * 0.05 + 0.01));
}

TEST_P(Sampler, FindsANarrowModeWithMostOfTheMassInTenDimensions) {
  const auto found = drawn_from(
      10, [](Vector x) { return log_mixture(0.05, log_ball(x, -0.5, 0.11), log_ball(x, 2, 0.1)); },
      GetParam());
  EXPECT_EQ(found.doubt, "");
  EXPECT_NEAR(found.log_evidence, 0, 0.03);
  expect_moments(found, 9, 1.875, std::sqrt(6.25 * 0.95 * 0.05 + 0.01));
}

TEST_P(Sampler, CountsFailuresAndSaysWhenTheyMatter) {
  const auto beyond = [](double edge) {
    return drawn_from(
        2, [=](Vector x) { return x[0] > edge ? kMissing : log_ball(x, 0, 1); }, GetParam());
  };
  const auto near = beyond(1.5);
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, "may lie where the filter fails", near.doubt);
  EXPECT_GT(near.lost_share, 0.01);
  const auto far = beyond(4);
  EXPECT_EQ(far.doubt, "");
  EXPECT_GT(far.failures, 0);
  expect_moments(far, 0, 0, 1);
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, "failed at every point", beyond(-kInfinity).doubt);
}

TEST_P(Sampler, IsRightOnAFunnelOrSaysThatItIsNot) {
  for (const auto& [size, neck] : {std::pair{3, 1.0}, {8, 3.0}}) {
    const auto found = drawn_from(
        size,
        [sd = neck](Vector x) {
          return log_normal(x[0], 0, sd) + log_ball(x.subspan(1), 0, std::exp(x[0] / 2));
        },
        GetParam());
    EXPECT_TRUE(size > 3 || found.doubt.empty()) << found.doubt;
    if (!found.doubt.empty()) continue;
    EXPECT_NEAR(found.log_evidence, 0, 0.1);
    expect_moments(found, 0, 0, neck, 0.1);
  }
}

/// Of 20 counts, less their logarithms, from an SEIR curve. The parameters are logarithms about the
/// truth: of three rates, the first exposed and infected, the share susceptible, the share
/// reported, and the noise.
std::array<double, 20> seir_curve(Vector x) {
  const std::array rates{0.9 * std::exp(x[0]), 0.4 * std::exp(x[1]), 0.3 * std::exp(x[2])};
  std::array people{0.7 * std::exp(x[5]), 1e-3 * std::exp(x[3]), 1e-3 * std::exp(x[4])};
  std::array<double, 20> logs{};
  for (double& own : logs) {
    for (int step = 0; step < 3; ++step) {
      const std::array flows{people[0] * -std::expm1(-rates[0] * people[2]),
                             people[1] * rates[1] / (1 + rates[1]),
                             people[2] * rates[2] / (1 + rates[2])};
      people = {people[0] - flows[0], people[1] + flows[0] - flows[1],
                people[2] + flows[1] - flows[2]};
    }
    own = std::log(people[2]) + x[6];
  }
  return logs;
}

/// Each parameter's mean and sd, by a population of chains that step along differences of each
/// other (ter Braak 2006).
std::vector<std::array<double, 2>> moments_by_chains(std::size_t size,
                                                     const Logarithm& log_posterior) {
  constexpr int kSweeps = 24'000;
  std::mt19937 random(25);
  std::normal_distribution<double> normal;
  std::vector chains(40, std::vector<double>(size));
  std::vector<double> heights;
  for (std::vector<double>& x : chains) {
    for (double& own : x) own = 0.01 * normal(random);
    heights.push_back(log_posterior(x));
  }
  std::vector<std::array<double, 2>> sums(size);
  for (int sweep = -kSweeps / 4; sweep < kSweeps; ++sweep) {
    for (std::size_t k = 0; k < chains.size(); ++k) {
      const auto other = [&] {
        return chains[(k + 1 + random() % (chains.size() - 1)) % chains.size()];
      };
      const std::array pair{other(), other()};
      const double length = 0.15 * std::exp(normal(random));
      std::vector<double> x = chains[k];
      for (std::size_t j = 0; j < size; ++j) x[j] += length * (pair[0][j] - pair[1][j]);
      const double height = log_posterior(x);
      if (height - heights[k] > std::log(std::generate_canonical<double, 32>(random)))
        std::tie(chains[k], heights[k]) = std::pair{x, height};
      for (std::size_t j = 0; j < size && sweep >= 0; ++j)
        sums[j] = {sums[j][0] + chains[k][j], sums[j][1] + square(chains[k][j])};
    }
  }
  const double count = kSweeps * static_cast<double>(chains.size());
  for (auto& [mean, sd] : sums) sd = std::sqrt(sd / count - square(mean /= count));
  return sums;
}

TEST(SamplerOnAnEpidemic, IsRightWithEightVagueParametersOrSaysThatItIsNot) {
  std::mt19937 random(1);
  std::array seen = seir_curve(std::array<double, 8>{});
  for (double& y : seen) y += 0.2 * detail::normal_quantile((random() + 0.5) / 0x1p32);
  const Logarithm log_likelihood = [&](Vector x) {
    const std::array curve = seir_curve(x);
    double sum = 0;
    for (std::size_t k = 0; k < seen.size(); ++k)
      sum += log_normal(seen[k], curve[k], 0.2 * std::exp(x[7]));
    return sum;
  };
  const auto truth =
      moments_by_chains(8, [&](Vector x) { return log_likelihood(x) + log_ball(x, 0, 1); });
  for (const std::uint64_t seed : {0, 1}) {
    const auto found = drawn(8, 1, log_likelihood, seed);
    EXPECT_GT(found.effective_size, 0);
    for (std::size_t j = 0; j < truth.size() && found.doubt.empty(); ++j)
      expect_moments(found, j, truth[j][0], truth[j][1], 0.15);
  }
}

}  // namespace
}  // namespace momenta::testing
