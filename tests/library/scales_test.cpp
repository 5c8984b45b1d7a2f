// Fits in any units, at any origin, and from any start.
#include <cmath>
#include <random>

#include "src/text/message.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using detail::words;

Fit fitted(const Model& model, const Data& data, FitOptions options = {}) {
  options.filter.execution = kOnCpu;
  return fit(model, data, {}, options).fits.at(0);
}

/// `other` has the estimate scale * value + shift.
void expect_moved(const Estimate& other, const Estimate& base, double scale, double shift = 0) {
  ASSERT_EQ(other.precision, Precision::kRegular);
  EXPECT_NEAR((other.value - shift) / scale, base.value, 0.05 * base.std_error);
  EXPECT_NEAR(other.std_error / scale, base.std_error, 0.05 * base.std_error);
}

TEST(Scales, ACalendarCovariateGivesTheErrorsOfLeastSquares) {
  const Model model = parse_model(
      "param a = 0\nparam b = 0\nparam c = 0\ninput when, u\nstate x = 0\nnext x = x\n"
      "observe y ~ Normal(a + b * when + c * u + x, 1)");
  for (const double origin : {0.0, 2000.0, 1e6}) {
    // With k from -2 to 2, and u = k + (2, -1, -2, -1, 2), whose second part is orthogonal to 1 and
    // to k: y = 3 + k / 2 - u, var c = 1 / 14, and var b = 1 / 10 + var c.
    Data data{{0, 5}, {1, 2, 3, 4, 5}, {}, {}};
    for (const double k : {-2, -1, 0, 1, 2}) {
      const double u = k + k * k - 2;
      data.inputs.insert(data.inputs.end(), {origin + k, u});
      data.observations.push_back(3 + k / 2 - u);
    }
    SCOPED_TRACE(origin);
    const Fit found = fitted(model, data);
    const double slope_variance = 0.1 + 1.0 / 14;
    expect_moved(found.estimates[0],
                 {3 - origin / 2, std::sqrt(0.2 + origin * origin * slope_variance)}, 1);
    expect_moved(found.estimates[1], {0.5, std::sqrt(slope_variance)}, 1);
    expect_moved(found.estimates[2], {-1, std::sqrt(1.0 / 14)}, 1);
  }
}

TEST(Scales, EstimatesFollowTheUnitsAndOriginOfTheData) {
  std::mt19937 random(24);
  const auto power = [&](int least, int most) {
    return std::pow(10, least + static_cast<int>(random() % (most - least + 1)));
  };
  // The model's defaults know nothing of the data's units. Only the initial law, which is not
  // fitted, has them.
  const auto model_in = [](double unit, const std::string& sensor) {
    return parse_model(
        words("param level = 0\nparam slope = 0\nparam q = 1 in [0, inf)\nparam r = 1 in (0, inf)\n"
              "input when\nstate x ~ Normal(0, ",
              unit * unit, ")\nnext x ~ Normal(0.8 * x, q)\nobserve y ~ ", sensor));
  };
  const std::string sensor = "Normal(level + slope * when + x, r)";
  const Model plain = model_in(1, sensor);
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    std::vector<double> when(150);
    std::iota(when.begin(), when.end(), -75);
    Data data = simulate(plain, {.steps = when.size(), .seed = seed, .inputs = when}).data;
    const Fit base = fitted(plain, data);
    const double unit = power(-8, 9);
    const double shift = unit * power(0, 6);
    const double tick = power(-4, 6);
    const double origin = power(0, 5);
    for (double& y : data.observations) y = unit * y + shift;
    for (double& u : data.inputs) u = tick * (u + origin);
    SCOPED_TRACE(words("unit ", unit, ", shift ", shift, ", tick ", tick, ", origin ", origin));
    const Fit moved = fitted(model_in(unit, sensor), data);
    ASSERT_TRUE(moved.converged) << moved.cause;
    EXPECT_NEAR(moved.log_likelihood + 150 * std::log(unit), base.log_likelihood, 0.01);
    const Estimate& level = base.estimates[0];
    const Estimate& slope = base.estimates[1];
    const double variance = square(level.std_error) + square(origin * slope.std_error) -
                            2 * origin * base.correlations[1] * level.std_error * slope.std_error;
    expect_moved(moved.estimates[0], {level.value - origin * slope.value, std::sqrt(variance)},
                 unit, shift);
    expect_moved(moved.estimates[1], slope, unit / tick);
    expect_moved(moved.estimates[2], base.estimates[2], unit * unit);
    expect_moved(moved.estimates[3], base.estimates[3], unit * unit);
  }
}

TEST(Scales, SoDoThoseOfAGradientThatIsADifference) {
  const auto model = parse_model(
      "param a = 0\nparam b = 0\ninput when\nstate x ~ Normal(0, 0.1)\nnext x ~ Normal(0.5 * x, "
      "0.1)\n"
      "observe y ~ Poisson(exp(2 + a + b * when + x))");
  std::vector<double> when(41);
  std::iota(when.begin(), when.end(), -20);
  const Data data = simulate(model, {.steps = when.size(), .inputs = when}).data;
  for (const Method method : {Method::kMesh, Method::kPieces}) {
    const FitOptions options{.filter = {.method = method}};
    const Fit base = fitted(model, data, options);
    for (const auto& [tick, origin] : {std::pair{1.0, 2000.0}, {3e4, 0.0}, {1e-7, 0.0}}) {
      SCOPED_TRACE(words(name_of(method), ": tick ", tick, ", origin ", origin));
      Data moved = data;
      for (double& u : moved.inputs) u = tick * (u + origin);
      expect_moved(fitted(model, moved, options).estimates[1], base.estimates[1], 1 / tick);
    }
  }
}

TEST(Scales, ACurvedRidgeIsStillFlatAndLeavesTheOthersTheirErrors) {
  for (const char* sensor : {"a * b", "a / b", "a + b^3", "a * exp(b)", "a * a + b * b"}) {
    for (const double variance : {1.0, 1e-2, 1e-4, 1e-8}) {
      SCOPED_TRACE(words(sensor, ", ", variance));
      const Model model = parse_model(
          words("param a = 1\nparam b = 2.5\nparam c = 0\ninput u\nstate x = 0\nnext x = x\n"
                "observe y ~ Normal(",
                sensor, " + c * u + x, ", variance, ")"));
      const Fit found = fitted(
          model,
          {.offsets = {0, 3}, .times = {1, 2, 3}, .observations = {5, 7, 9}, .inputs = {0, 1, 2}});
      ASSERT_TRUE(found.converged) << found.cause;
      EXPECT_EQ(found.estimates[0].precision, Precision::kFlat);
      EXPECT_EQ(found.estimates[1].precision, Precision::kFlat);
      expect_moved(found.estimates[2], {2, std::sqrt(variance / 2)}, 1);
    }
  }
}

TEST(Starts, FindTheHigherMaximumAndReportTheOther) {
  // -(a² - 4)² / 2 - (a - 1)² / 8 is level where 8 a³ - 31 a - 1 = 0.
  const Model model = parse_model(
      "param a = -1\nstate x = 0\nnext x = x\nobserve y ~ Normal(a^2 + x, 1)\nobserve z ~ Normal(a "
      "+ x, 4)");
  const Data data{{0, 1, 2}, {1, 1}, {4, 1, 4, -1}, {}};
  EXPECT_NEAR(fitted(model, data).estimates[0].value, -1.9522, 0.005);
  const std::vector<Fit> fits = fit(model, data, {}, {.starts = 8}).fits;
  ASSERT_EQ(fits.size(), 2);
  for (double sign = 1; const Fit& found : fits) {
    EXPECT_NEAR(found.estimates[0].value, sign * 1.9844, 0.005);
    ASSERT_EQ(found.other_maxima.size(), 1);
    EXPECT_NEAR(found.other_maxima[0].estimates[0].value, sign * -1.9522, 0.005);
    EXPECT_NEAR(found.log_likelihood - found.other_maxima[0].log_likelihood, 0.984, 0.002);
    EXPECT_EQ(found.starts + found.other_maxima[0].starts, 8);
    sign = -sign;
  }
  const Fit pooled = fitted(model, data, {.pooled = true, .starts = 8});
  EXPECT_NEAR(std::abs(pooled.estimates[0].value), std::sqrt(31.0 / 8), 0.005);
  EXPECT_EQ(pooled.other_maxima.size(), 1);
  EXPECT_REFUSED(fit(model, data, {}, {.starts = 0}), "starts is 0");
}

TEST(Likelihood, ASetOutsideItsRangeFailsAlone) {
  const Model model =
      parse_model("param r = 1 in (0, inf)\nstate x = 0\nnext x = x\nobserve y ~ Normal(x, r)");
  const Data data{{0, 1}, {1}, {0}, {}};
  const Likelihoods found = likelihood(model, data, {-1, 4, kMissing}, {}, {"r"});
  EXPECT_EQ(found.runs[0].status, Status::kParameterOutOfRange);
  EXPECT_EQ(found.runs[2].status, Status::kParameterOutOfRange);
  EXPECT_NEAR(found.runs[1].log_likelihood, -std::log(8 * std::numbers::pi) / 2, 1e-12);
  EXPECT_NEAR(found.gradients[1], -1.0 / 8, 1e-12);
  EXPECT_TRUE(std::isnan(found.gradients[0]));
  EXPECT_FALSE(likelihood(model, data, {-1, 0}).runs[1].ok());
  EXPECT_REFUSED(likelihood(model, data, {-1}), "must lie in (0, inf)");
}

}  // namespace
}  // namespace momenta::testing
