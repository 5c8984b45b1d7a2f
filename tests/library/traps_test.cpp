// No model of one state is wrong in silence.
#include <cstdlib>
#include <map>

#include "tests/library/support.hpp"
#include "tests/reference/random_trap.hpp"

namespace momenta::testing {
namespace {

/// The worst error of a mean or a deviation, in deviations; or half that of the log-likelihood.
double worst_error(const FilterResult& found, const Estimates& exact) {
  double worst = 0.5 * std::abs(found.runs[0].log_likelihood - exact.log_likelihood());
  for (std::size_t row = 0; row < exact.rows(); ++row) {
    const double deviation = std::sqrt(exact.variance(row));
    worst = std::max({worst, std::abs(found.means[row] - exact.mean(row)) / deviation,
                      std::abs(std::sqrt(found.covariances[row]) / deviation - 1)});
  }
  return worst;
}

TEST(Traps, TwoOrdersThatAgreeUnderASquareSensorAreAudited) {
  const reference::RandomTrap trap(1581);
  const FilterResult found =
      filter(parse_model(trap.text), trap.data, {}, {.method = Method::kMoments});
  EXPECT_TRUE(found.runs[0].inaccurate || worst_error(found, trap.filtered) < 0.02) << trap.text;
}

/// MOMENTA_TRAPS asks for another number of models.
TEST(Traps, EachRandomModelIsRightOrReported) {
  constexpr double kRight = 0.03;  // Three tolerances: an estimate is not a bound.
  const char* asked = std::getenv("MOMENTA_TRAPS");  // NOLINT(concurrency-mt-unsafe)
  const int count = asked != nullptr ? std::stoi(asked) : 16;
  struct Tally {
    int right = 0, reported = 0, wrong = 0;
  };
  std::map<std::string, Tally> tallies;
  for (int seed = 0, drawn = 0; drawn < count; ++seed) {
    const reference::RandomTrap trap(seed);
    if (!trap.is_sound) continue;
    ++drawn;
    const Model model = parse_model(trap.text);
    const auto judge = [&](const char* name, const FilterResult& found, const Estimates& exact) {
      const RunSummary& run = found.runs[0];
      const bool is_reported = !run.ok() || run.inaccurate;
      const double error = is_reported ? 0 : worst_error(found, exact);
      Tally& tally = tallies[name];
      ++(is_reported ? tally.reported : error <= kRight ? tally.right : tally.wrong);
      EXPECT_LE(error, kRight) << name << ", seed " << seed << ", by " << name_of(run.method)
                               << "\n"
                               << trap.text;
    };
    judge("filter", filter(model, trap.data), trap.filtered);
    judge("smooth", smooth(model, trap.data), trap.smoothed);
    judge("moments", filter(model, trap.data, {}, {.method = Method::kMoments}), trap.filtered);
  }
  for (const auto& [name, tally] : tallies) {
    std::printf("%s: %d right, %d reported, %d wrong in silence\n", name.c_str(), tally.right,
                tally.reported, tally.wrong);
  }
  EXPECT_GE(tallies["filter"].right, 0.9 * count);
}

}  // namespace
}  // namespace momenta::testing
