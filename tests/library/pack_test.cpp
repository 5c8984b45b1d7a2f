// The SIMD functions against the standard library's.
#include <gtest/gtest.h>

#include "kernels/scalar/pack_functions.hpp"
#include "kernels/scalar/scalar.hpp"

namespace momenta {
namespace {

using simd::Pack;

/// The other lanes hold a value that would send xsimd's own functions down another path.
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
  expect_accurate([](auto x) { return atan(x); }, -50, 50);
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

}  // namespace
}  // namespace momenta
