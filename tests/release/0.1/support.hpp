// What the tests of the library share.
#pragma once

#include <gtest/gtest.h>

#include <cmath>
#include <momenta/momenta.hpp>
#include <numbers>
#include <vector>

namespace release {

namespace m = momenta;
using std::numbers::pi;
using Values = std::vector<double>;

inline double log_normal(double y, double mean, double variance) {
  return -0.5 * ((y - mean) * (y - mean) / variance + std::log(2 * pi * variance));
}
inline double phi(double z) { return std::erfc(-z / std::sqrt(2)) / 2; }

inline void expect_near(const Values& actual, const Values& expected, double tolerance = 1e-6) {
  ASSERT_EQ(actual.size(), expected.size());
  for (std::size_t i = 0; i < actual.size(); ++i)
    EXPECT_NEAR(actual[i], expected[i], tolerance) << "element " << i;
}

inline m::Data one_run(const Values& times, const Values& observations) {
  m::Data data;
  data.add_run(times, observations);
  return data;
}

}  // namespace release

#define EXPECT_CLOSE(...)       \
  do {                          \
    SCOPED_TRACE(#__VA_ARGS__); \
    expect_near(__VA_ARGS__);   \
  } while (false)
