// The SIMD functions against the standard library's, and the variates against Random123's.
#include <Random123/philox.h>
#include <gtest/gtest.h>

#include "kernels/scalar/pack_functions.hpp"
#include "kernels/scalar/wide.hpp"
#include "kernels/simulate/random.hpp"

namespace momenta {
namespace {

using simd::Pack;

/// The other lanes hold a value that sends a function down its rare path.
template <class Function>
double in_lane(Function function, double x, double others) {
  Pack pack = others;
  detail::lane(pack, 0) = x;
  Pack result = function(pack);
  return detail::lane(result, 0);
}

template <class Function>
void expect_accurate(Function function, double from, double to, double absolute = 0) {
  for (int k = 0; k <= 5000; ++k) {
    const double share = k / 5000.0;
    const double x = from > 0 ? std::exp(std::lerp(std::log(from), std::log(to), share))
                              : std::lerp(from, to, share);
    const double found = in_lane(function, x, x);
    ASSERT_NEAR(found, function(x), 5e-16 * std::abs(function(x)) + absolute) << x;
    ASSERT_EQ(found, in_lane(function, x, k % 2 == 0 ? 1e30 : kMissing)) << x;
  }
}

TEST(Pack, FunctionsAreAccurateAndBlindToOtherLanes) {
  expect_accurate([](auto x) { return exp(x); }, -707, 709);
  expect_accurate([](auto x) { return log(x); }, 1e-300, 1e300);
  expect_accurate([](auto x) { return log(x); }, 0.5, 2);
  expect_accurate([](auto x) { return log1p(x); }, 1e-30, 1e30);
  expect_accurate([](auto x) { return log1p(x); }, -0.999, 3);
  expect_accurate([](auto x) { return expm1(x); }, -40, 40);
  expect_accurate([](auto x) { return tanh(x); }, -20, 20);
  expect_accurate([](auto x) { return atan(x); }, -5, 5);
  expect_accurate([](auto x) { return atan(x); }, 1e-200, 1e200);
  expect_accurate([](auto x) { return tanh(x); }, 1e-200, 1e200);
  expect_accurate([](auto x) { return expm1(x); }, 700, 709.7);
  expect_accurate([](auto x) { return sin(x); }, -100, 100, 2e-16);
  expect_accurate([](auto x) { return cos(x); }, 1e-3, 1e12, 2e-16);
}

TEST(Pack, FunctionsAtTheEndsOfTheirRanges) {
  const auto exp_of = [](double x) { return in_lane([](Pack p) { return exp(p); }, x, 1); };
  const auto log_of = [](double x) { return in_lane([](Pack p) { return log(p); }, x, 1); };
  EXPECT_EQ(exp_of(-kInfinity), 0);
  EXPECT_EQ(exp_of(710), kInfinity);
  EXPECT_EQ(log_of(0), -kInfinity);
  EXPECT_EQ(log_of(kInfinity), kInfinity);
  EXPECT_TRUE(std::isnan(exp_of(kMissing)) && std::isnan(log_of(kMissing)) &&
              std::isnan(log_of(-1)));
}

TEST(Pack, VariatesArePhiloxsInEveryLane) {
  using Lanes = simd::Wide<2>;
  constexpr std::uint64_t kFirst = 0xAB'FFFFFFFE;
  const auto drawn =
      detail::draw_uniforms<Lanes>(0x12345678'9ABCDEF0, lane_numbers(Lanes(0)) + kFirst,
                                   {detail::Purpose::kObservation, 7, 5}, 6);
  for (int i = 0; i < detail::kLanes<Lanes>; ++i) {
    const std::uint64_t run = kFirst + i;
    const philox4x32_ctr_t counter{{std::uint32_t(run), std::uint32_t(run >> 32) | 0x6200, 7, 5}};
    const philox4x32_ctr_t bits = philox4x32(counter, (philox4x32_key_t{{0x9ABCDEF0, 0x12345678}}));
    for (int k = 0; k < 2; ++k) {
      EXPECT_EQ(detail::lane(drawn[k], i),
                (bits.v[2 * k] >> 6) * 0x1p-26 + ((bits.v[2 * k + 1] >> 6) + 0.5) * 0x1p-52);
    }
  }
}

}  // namespace
}  // namespace momenta
