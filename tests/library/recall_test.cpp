// seen() and last(), against Kalman filters that are written out here.
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

constexpr auto kLagged =
    "input u\nstate x ~ Normal(u, 1)\nnext x ~ Normal(x / 2 + 0.4 * last(y, 3) + u, 0.5)\n"
    "observe y ~ Normal(x - last(y, 0) / 4, 1)\nreport change = x - last(y, 1)";

const Data kLaggedRows{{0, 5, 7},
                       {1, 2, 3, 4, 5, 1, 2},
                       {kMissing, 2, kMissing, -1, 0.5, 4, 1},
                       {1, 0, 0.5, 0, 0, 2, 0}};

std::vector<double> lagged_means() {
  std::vector<double> means;
  for (std::size_t run = 0; run < kLaggedRows.runs(); ++run) {
    double mean = kLaggedRows.inputs[kLaggedRows.offsets[run]];
    double variance = 1;
    std::optional<double> last;
    for (std::size_t row = kLaggedRows.offsets[run]; row < kLaggedRows.offsets[run + 1]; ++row) {
      mean = mean / 2 + 0.4 * last.value_or(3) + kLaggedRows.inputs[row];
      variance = variance / 4 + 0.5;
      if (const double y = kLaggedRows.observations[row]; !std::isnan(y)) {
        mean += variance / (variance + 1) * (y - mean + last.value_or(0) / 4);
        variance /= variance + 1;
        last = y;
      }
      means.push_back(mean);
    }
  }
  return means;
}

TEST(Last, IsTheRunsLatestValueUnderEveryMethod) {
  const Model model = parse_model(kLagged);
  const std::vector<double> exact = lagged_means();
  for (const Method method : {Method::kKalman, Method::kMoments, Method::kMesh, Method::kPieces}) {
    SCOPED_TRACE(name_of(method));
    const FilterResult found =
        filter(model, kLaggedRows, {}, {.method = method}, {.distributions = true});
    for (std::size_t row = 0; row < exact.size(); ++row)
      EXPECT_NEAR(found.means[row], exact[row], 1e-3) << row;
    const StateReports reports = state_reports(model, kLaggedRows, found);
    EXPECT_NEAR(reports.means[3], exact[3] - 2, 1e-3);
    EXPECT_NEAR(reports.means[5], exact[5] - 1, 1e-3);

    BatchFilter stream(model, 1, {}, {.method = method});
    for (std::size_t row = 0; row < 5; ++row) {
      stream.predict(kLaggedRows.times[row], {kLaggedRows.inputs[row]});
      stream.update({kLaggedRows.observations[row]});
      EXPECT_NEAR(stream.means()[0], exact[row], 1e-3) << row;
    }
  }
  const SecondOpinion opinion =
      check_with_particles(model, kLaggedRows, filter(model, kLaggedRows), 40'000)[0];
  EXPECT_LT(opinion.distance.mean, 0.05);
  EXPECT_LT(smooth_paths(model, kLaggedRows, {}, {.paths = 2000}).misses[0], 1e-9);
}

TEST(Last, IsEachPathsOwnDrawInASimulation) {
  const Model model = parse_model(
      "input u\nstate x = 0\nstate z = 0\nnext x = last(y, 7) + u\nobserve y ~ Normal(x, 1)\n"
      "after z = where(seen(y), last(y, 9), 0)");
  const Simulation drawn = simulate(model, {.runs = 70, .steps = 3, .inputs = {0, 0, 5}});
  EXPECT_EQ(drawn.data.inputs.size(), drawn.data.times.size());
  for (std::size_t run = 0; run < 70; ++run) {
    const double* y = &drawn.data.observations[3 * run];
    const double* states = &drawn.states[6 * run];
    EXPECT_EQ(std::vector(states, states + 6),
              (std::vector<double>{7, 0, y[0], 9, y[1] + 5, y[0]}));
  }
}

TEST(Seen, ResetsACounterOnlyWhereItIsReported) {
  const Model model = parse_model(
      "state total = 0\nnext total ~ Normal(total + 1, 1)\n"
      "after total = where(seen(y), 0, total)\nobserve y ~ Normal(total, 1)");
  const Data data{{0, 5}, {1, 2, 3, 4, 5}, {kMissing, kMissing, 7, kMissing, 5}, {}};
  const std::array<double, 5> exact{1, 2, 6, 1, 4};
  for (const Method method : {Method::kKalman, Method::kMesh, Method::kPieces}) {
    SCOPED_TRACE(name_of(method));
    const FilterResult found = filter(model, data, {}, {.method = method});
    EXPECT_NEAR(smooth(model, data, {}, {.method = method}).means[3], 2, 5e-3);
    BatchFilter stream(model, 1, {}, {.method = method});
    for (std::size_t row = 0; row < exact.size(); ++row) {
      stream.predict(data.times[row]);
      if (row > 0) stream.update({data.observations[row]});
      EXPECT_NEAR(found.means[row], exact[row], 5e-3) << row;
      EXPECT_NEAR(stream.means()[0], exact[row], 5e-3) << row;
    }
  }
}

TEST(Recalls, AreRefusedWhereTheyMeanNothing) {
  const auto with = [](const std::string& line) {
    parse_model("state x = 0\nobserve y ~ Normal(x, 1)\n" + line);
  };
  EXPECT_REFUSED(with("next x = last(yy, 0)"), "line 3, column 15: unknown observation 'yy'");
  EXPECT_REFUSED(with("next x = last(y)"), "takes 2 arguments");
  EXPECT_REFUSED(with("next x = last(2 * y, 0)"), "the name of an observation");
  EXPECT_REFUSED(with("next x = where(seen(y), 0, x)"), "belongs in an `after`");
  EXPECT_REFUSED(with("dx = where(seen(y), 0, x) * dt"), "only an `after` may");
  EXPECT_REFUSED(with("state z = last(y, 0)"), "comes before every row");
  EXPECT_REFUSED(with("next x = y"), "last(y, DEFAULT)");
  EXPECT_NO_THROW(with("param last = 1\nlet seen = last\nnext x = last(y, seen * dt)"));
}

}  // namespace
}  // namespace momenta::testing
