// Sensors of an angle, against sums in polar coordinates, where the integrand is smooth.
#include <numbers>

#include "src/text/message.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

constexpr double kAngleNoise = 0.03;

/// A normal law of a point, which is seen once.
struct Sighting {
  std::array<double, 2> mean, deviation;
  double seen;

  Estimates exact() const {
    constexpr double kRangeStep = 0.005;
    constexpr int kAngles = 2000;
    constexpr double kAngleStep = 2 * std::numbers::pi / kAngles;
    std::array<double, 6> sums{};
    for (int j = 0; j < kAngles; ++j) {
      const double angle = (j + 0.5) * kAngleStep - std::numbers::pi;
      for (int i = 0; i < 3000 && std::abs(angle - seen) < 10 * kAngleNoise; ++i) {
        const double range = (i + 0.5) * kRangeStep;
        const double x = range * std::cos(angle);
        const double y = range * std::sin(angle);
        const double mass = range * std::exp(Normal(mean[0], square(deviation[0])).log_density(x) +
                                             Normal(mean[1], square(deviation[1])).log_density(y) +
                                             Normal(angle, square(kAngleNoise)).log_density(seen));
        const std::array terms{1.0, x, y, x * x, x * y, y * y};
        for (std::size_t n = 0; n < sums.size(); ++n) sums[n] += mass * terms[n];
      }
    }
    Estimates all(1, 2);
    all.means = {sums[1] / sums[0], sums[2] / sums[0]};
    for (const int n : {0, 1, 2, 3})
      all.covariances[n] = sums[3 + n / 2 + n % 2] / sums[0] - all.means[n / 2] * all.means[n % 2];
    all.log_likelihoods = {std::log(sums[0] * kRangeStep * kAngleStep)};
    return all;
  }

  Model model() const {
    return parse_model(detail::words("state x ~ Normal(", mean[0], ", ", deviation[0], "^2)\n",
                                     "state y ~ Normal(", mean[1], ", ", deviation[1], "^2)\n",
                                     "observe z ~ Normal(atan2(y, x), ", kAngleNoise, "^2)"));
  }
};

TEST(AngleSensor, FindsWhatLiesPastTheOriginOrTheCut) {
  for (const Sighting& sighting : {Sighting{{2.5, 0.05}, {1, 0.1}, 2.9},
                                   {{0.02, 2.5}, {0.1, 1}, -1.5},
                                   {{0.3, 0.2}, {1, 0.5}, -2},
                                   {{-5, 1}, {1, 0.5}, -3.05},
                                   {{-5, 0}, {1, 0.5}, 3.13}}) {
    const Data data = reference::one_run({0}, {sighting.seen});
    const FilterResult result = filter(sighting.model(), data, {}, {.method = Method::kPieces});
    const reference::Errors found = errors(estimates_of(result, data), sighting.exact());
    EXPECT_FALSE(result.runs[0].inaccurate) << sighting.seen;
    EXPECT_LT(found.mean, 0.02) << sighting.seen;
    EXPECT_LT(found.largest(), 0.04) << sighting.seen;
  }
}

}  // namespace
}  // namespace momenta::testing
