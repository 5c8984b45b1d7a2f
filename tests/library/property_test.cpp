// Seeded RapidCheck properties.
#include <rapidcheck.h>

#include <cstring>

#include "tests/library/support.hpp"
#include "tests/library/test_models.hpp"

namespace momenta::testing {
namespace {

template <class Property>
void check_property(int cases, Property property) {
  rc::detail::TestParams settings;
  settings.seed = 1;
  settings.maxSuccess = cases;
  const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata{}, settings);
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << report.str();
}

int any_whole(int least, int most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, most + 1));
}
double any_number(double least, double most) {
  return std::lerp(least, most, any_whole(0, 1 << 20) / double(1 << 20));
}

TEST(Property, ResultsFollowAShiftAndAChangeOfUnits) {
  const Model& model = model_of<ScaledWell>();
  const Data usual = simulated(model, 1, 15);
  const FilterResult base = filter(model, usual);
  check_property(30, [&] {
    const double unit = std::pow(10, any_number(-9, 9));
    const double shift = unit * any_number(-1e4, 1e4);
    Data data = usual;
    for (double& y : data.observations) y = shift + unit * y;
    const FilterResult result = filter(model, data, {shift, unit, 0.3});
    for (std::size_t k = 0; k < 15; ++k) {
      RC_ASSERT(std::abs((result.means[k] - shift) / unit - base.means[k]) < 1e-7);
      RC_ASSERT(std::abs(result.covariances[k] / square(unit) / base.covariances[k] - 1) < 1e-7);
      RC_ASSERT(std::abs(result.log_likelihoods[k] + std::log(unit) - base.log_likelihoods[k]) <
                1e-7);
    }
  });
}

TEST(Property, TwoStatesMayHaveAnyUnitsOfLengthAndTime) {
  const Data usual = reference::patchy_run();
  check_property(15, [&] {
    const double length = std::pow(10, any_number(-9, 9));
    const double time = std::pow(10, any_number(-2, 2));
    const double speed = length / time;
    Data data = usual;
    for (std::size_t k = 0; k < data.times.size(); ++k) {
      data.times[k] *= time;
      data.observations[2 * k] *= length;
      data.observations[2 * k + 1] *= speed;
    }
    const Parameters units{square(speed) / time, square(length), square(speed), square(length)};
    for (const Method method : {Method::kKalman, Method::kMoments})
      RC_ASSERT(kalman_error<models::ConstantVelocity>(data, units, {.method = method}) < 1e-6);
  });
}

TEST(Property, TheRuleOfAnyCloudOfPointsIntegratesPolynomials) {
  check_property(20, [] {
    const int states = any_whole(1, 3);
    const int order = any_whole(2, 6 - states);
    std::vector<double> points(200 * states);
    for (double& x : points) x = any_number(-1, 2);
    const auto all = monomials(states, 2 * order - 1);
    const auto integrate = [&](const std::vector<double>& nodes,
                               const std::vector<double>& weights) {
      std::vector<double> sums(all.size());
      for (std::size_t at = 0; at < all.size() * weights.size(); ++at) {
        double term = weights[at / all.size()];
        for (int i = 0; i < states; ++i)
          term *= std::pow(nodes[at / all.size() * states + i], all[at % all.size()][i]);
        sums[at % all.size()] += term;
      }
      return sums;
    };
    const Moments<double> moments{integrate(points, std::vector(200, 1.0 / 200))};
    const Rule rule = moment_quadrature(states, order, {&moments, 1})[0];
    const std::vector<double> found = integrate(rule.nodes, rule.weights);
    for (std::size_t k = 0; k < all.size(); ++k)
      RC_ASSERT(std::abs(found[k] - moments.values[k]) < 1e-9);
  });
}

TEST(Property, ARunsBitsDependOnNeitherItsBatchNorTheThreads) {
  check_property(40, [] {
    const Model& model = builtin_model(
        *rc::gen::element("double-well", "benes-bernoulli", "ou", "pendulum", "prey-predator"));
    const Update update = *rc::gen::element(Update::kAuto, Update::kAuto, Update::kNodes);
    Data batch;
    std::vector<Data> runs;
    for (int count = any_whole(2, 19); count > 0; --count) {
      const SimulationOptions draw{.steps = std::size_t(any_whole(1, 6)),
                                   .dt = model.info().dt * any_number(0.5, 8),
                                   .seed = std::uint64_t(any_whole(0, 999))};
      Data& run = runs.emplace_back(simulate(model, draw).data);
      if (any_whole(0, 2) == 0) run.observations[0] = *rc::gen::element(kMissing, -1.0, 0.5, 9.0);
      batch.add_run(run.times, run.observations);
    }
    const FilterResult together =
        filter(model, batch, {}, {.update = update, .execution = {.threads = any_whole(1, 3)}});
    const std::size_t chosen = any_whole(0, int(runs.size()) - 1);
    const FilterResult alone = filter(model, runs[chosen], {}, {.update = update});
    const Estimates found = estimates_of(together, batch, chosen);
    const auto same_bits = [](const std::vector<double>& a, const std::vector<double>& b) {
      return std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) == 0;
    };
    RC_ASSERT(same_bits(found.means, alone.means) &&
              same_bits(found.covariances, alone.covariances));
    RC_ASSERT(same_bits(found.log_likelihoods, alone.log_likelihoods));
  });
}

TEST(Property, ARunsBitsAreTheSameAloneAtEveryOrder) {
  const Model& model = builtin_model("double-well");
  const Data batch = simulated(model, 12, 10);
  for (int order = 2; order <= max_order(1); ++order) {
    const FilterResult together = filter(model, batch, {}, one_piece({.order = order}));
    for (std::size_t run = 0; run < batch.runs(); ++run) {
      const Data own = simulate(model, {.steps = 10, .seed = 1, .first_run = run}).data;
      ASSERT_EQ(filter(model, own, {}, one_piece({.order = order})).means,
                estimates_of(together, batch, run).means)
          << order;
    }
  }
}

TEST(Property, GradientsAndPathsHaveTheSameBitsInAnyBatch) {
  const Model& model = builtin_model("count-regression");
  const Data batch = simulate(model, {.runs = 70, .steps = 20, .execution = {.threads = 1}}).data;
  const Data alone = simulate(model, {.steps = 20}).data;
  EXPECT_TRUE(
      std::equal(alone.observations.begin(), alone.observations.end(), batch.observations.begin()));
  std::vector<std::string> by;
  for (const Parameter& parameter : model.info().parameters) {
    by.emplace_back(parameter.name);
    const std::vector<double> together = likelihood(model, batch, {}, {}, by).gradients;
    for (const int threads : {1, 2, 4}) {
      const std::vector<double> own =
          likelihood(model, alone, {}, {.execution = {.threads = threads}}, by).gradients;
      EXPECT_TRUE(std::equal(own.begin(), own.end(), together.begin()))
          << by.size() << " " << threads;
    }
  }
}

}  // namespace
}  // namespace momenta::testing
