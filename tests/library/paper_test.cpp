#include <optional>
#include <set>

#include "tests/library/paper_parity.hpp"

namespace momenta::testing {
namespace {

TEST(Paper, AgreesWithTheReference) { expect_paper_parity(kOnCpu); }

TEST(Paper, ConvergesToTheKalmanFilter) {
  const Data data = simulated(model_of<models::OrnsteinUhlenbeck>(), 1, 100);
  const Estimates exact =
      kalman_filter(reference::linear_model(models::OrnsteinUhlenbeck{}), Series(data));
  for (const auto& [order, limit] : {std::pair{5, 3e-3}, {10, 3e-6}, {15, 1e-8}}) {
    FilterOptions options = FilterOptions::paper();
    options.order = order;
    const FilterResult result = filter(model_of<models::OrnsteinUhlenbeck>(), data, {}, options);
    double error = 0;
    for (std::size_t k = 0; k < 100; ++k)
      error += std::abs(result.means[k] - exact.mean(k)) / std::sqrt(exact.variance(k)) / 100;
    EXPECT_LT(error, limit) << order;
    EXPECT_GT(error, limit / 1000) << "the paper's update is not exact";
  }
}

TEST(Paper, LosesTheRunsThatTheReferenceLoses) {
  const Model& model = model_of<models::DoubleWell>();
  const Data data = simulated(model, 12, 150);
  FilterOptions options = FilterOptions::paper();
  options.order = 9;
  const FilterResult result = filter(model, data, {}, options);
  int lost = 0;
  for (std::size_t run = 0; run < data.runs(); ++run) {
    // Now and then a last bit decides the row, in the reference too.
    std::set<std::optional<std::size_t>> rows;
    const auto found = estimates_of(result, data, run).failed_at;
    for (int bits = 0; bits < 8 && !rows.contains(found); ++bits) {
      rows.insert(reference::moment_filter(models::DoubleWell{}, {3 + bits * 0x1p-51, 3},
                                           Series(data, run), {.order = 9})
                      .failed_at);
    }
    EXPECT_TRUE(rows.contains(found)) << "run " << run;
    lost += result.runs[run].status == Status::kNotPositiveDefinite ? 1 : 0;
  }
  EXPECT_GT(lost, 0);
  for (const RunSummary& run : filter(model, data, {}, {.order = 9}).runs) EXPECT_TRUE(run.ok());
}

TEST(Paper, NodesWarnOfASharpLikelihood) {
  const Model& model = model_of<models::OrnsteinUhlenbeck>();
  const auto sharp_rows = [&](double noise) {
    const Parameters parameters = model.parameters({{"noise_var", noise}});
    return filter(model, simulated(model, 1, 20, parameters), parameters,
                  {.update = Update::kNodes})
        .runs[0]
        .sharp_rows;
  };
  EXPECT_EQ(sharp_rows(1), 0);
  EXPECT_GT(sharp_rows(1e-4), 10);
}

}  // namespace
}  // namespace momenta::testing
