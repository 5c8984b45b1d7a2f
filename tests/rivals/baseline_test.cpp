#include "bench/baseline/baseline.hpp"

#include <gtest/gtest.h>

#include "bench/baseline/plain_kalman.hpp"
#include "momenta/builtin_models.hpp"
#include "tests/reference/moment_filter.hpp"
#include "tests/reference/random_linear.hpp"
#include "tests/reference/sample_data.hpp"

namespace momenta::baseline {
namespace {

template <class M>
void expect_reference(Problem problem, int order, const Parameters& parameters) {
  const double dt = M::kDt;
  const Data data{
      {0, 5, 7}, {0, dt, dt, 2 * dt, 2.5 * dt, dt, 2 * dt}, {1, 0, 1, kMissing, 2, 0, 1}, {}};
  const auto found = filter(problem, data, parameters);
  ASSERT_EQ(found.size(), 2);
  for (std::size_t run = 0; run < 2; ++run) {
    const auto exact =
        moment_filter(M{}, parameters, reference::Series(data, run), {.order = order});
    EXPECT_LT(errors(found[run], exact).largest(), 1e-9) << M::kName << ' ' << order;
  }
}

TEST(Baseline, MatchesTheReference) {
  expect_reference<models::DoubleWell>(Problem::kDoubleWell7, 7, {2, 2.5});
  expect_reference<models::PreyPredator>(Problem::kPreyPredator5, 5, {});
  expect_reference<models::PreyPredator>(Problem::kPreyPredator7, 7, {});
  expect_reference<models::Lorenz>(Problem::kLorenz3, 3, {10, 28, 2.5, 0.7, 20});
}

TEST(Baseline, ThePlainKalmanFilterMatchesTheReference) {
  const reference::RandomLinear linear(5, 5, 2, true, 1, false);
  const Data data = reference::even_run(6, 1, {0.3, -1, 2}, 2);
  const reference::Series series(data);
  EXPECT_LT(errors(plain_kalman(linear.matrices, series), kalman_filter(linear.matrices, series))
                .largest(),
            1e-11);
}

TEST(Baseline, FailsWhereTheReferenceDoes) {
  const Data data = reference::one_run({0.01, 0.02, 5}, {1, 0, 1});
  EXPECT_EQ(filter(Problem::kDoubleWell7, data)[0].failed_at, 2);
}

}  // namespace
}  // namespace momenta::baseline
