// The optimiser by itself, on the problems of Moré, Garbow and Hillstrom (1981) and on quadratics.
#include <complex>
#include <numeric>
#include <random>

#include "src/optimiser/maximise.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using Complex = std::complex<double>;
using Argument = std::vector<Complex>;
using Residuals = std::function<Argument(const Argument&)>;

/// Minus half a sum of squares, with its gradient by the complex step.
class LeastSquares : public detail::LogDensity {
 public:
  double noise = 0;         ///< In the values. The gradient then has a hundred times as much,
  bool has_chords = false;  ///< unless it stands for chords' slopes.
  int gradients = 0;        ///< Those asked for so far.

  LeastSquares(std::vector<Parameter> parameters, Residuals residuals, std::size_t fits = 1)
      : LogDensity(std::move(parameters), fits), residuals_(std::move(residuals)) {}

  detail::Smoothness smoothness(std::size_t /*fit*/) const override {
    if (has_chords) return detail::Smoothness::kJittery;
    return noise > 0 ? detail::Smoothness::kDifferenced : detail::Smoothness::kExact;
  }

 private:
  void compute(std::span<detail::Trial* const> trials, bool with_gradients) override {
    if (with_gradients) gradients += static_cast<int>(trials.size());
    constexpr double kStep = 1e-100;
    for (detail::Trial* trial : trials) {
      trial->gradient.clear();
      Complex sum;
      for (std::size_t j = 0; j < size(); ++j) {
        Argument x(trial->at.begin(), trial->at.end());
        x[j] += Complex(0, kStep);
        sum = 0;
        for (const Complex& r : residuals_(x)) sum -= r * r / 2.0;
        trial->gradient.push_back(sum.imag() / kStep + (has_chords ? 1 : 100) * jitter());
      }
      trial->rough = noise > 0 && !has_chords;
      trial->summary = {.status = std::isfinite(sum.real()) ? Status::kOk : Status::kDiverged,
                        .log_likelihood = sum.real() + jitter()};
    }
  }

  double jitter() { return noise * (static_cast<double>(random_() % 2001) / 1000 - 1); }

  Residuals residuals_;
  std::mt19937 random_{1};
};

std::vector<Parameter> unbounded_parameters(std::size_t count) {
  return std::vector(count, unbounded("x", 1));
}

/// Each estimate is within that many of its standard errors of the top.
void expect_top(const Fit& fit, const std::vector<double>& top, double errors = 0.01) {
  ASSERT_TRUE(fit.converged) << fit.cause;
  for (std::size_t j = 0; j < top.size(); ++j)
    EXPECT_NEAR(fit.estimates[j].value, top[j], errors * fit.estimates[j].std_error) << j;
}

/// As a likelihood with much data would be.
Residuals sharpened(const Residuals& residuals) {
  return [=](const Argument& x) {
    Argument all = residuals(x);
    for (Complex& r : all) r *= 100;
    return all;
  };
}

TEST(Optimiser, FollowsRosenbrocksValleyFromManyStartsAtOnce) {
  LeastSquares density(unbounded_parameters(2), sharpened([](const Argument& x) {
                         return Argument{3.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]};
                       }),
                       3);
  for (const Fit& fit : maximise(density, {{-1.2, 1}, {5, -3}, {0, 0}}, 200)) {
    expect_top(fit, {1, 1});
    EXPECT_NEAR(fit.estimates[0].std_error, 0.01, 1e-4);
    EXPECT_NEAR(fit.correlations[1], 2 / std::sqrt(4 + 1.0 / 9), 1e-3);
    EXPECT_LT(fit.evaluations, 200);
  }
}

TEST(Optimiser, SolvesTheStandardProblems) {
  struct Problem {
    const char* name;
    Residuals residuals;
    std::vector<double> start, top;
  };
  const double root90 = std::sqrt(90);
  const double root10 = std::sqrt(10);
  const std::vector<Problem> problems{
      {"Rosenbrock",
       [](const Argument& x) {
         return Argument{10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]};
       },
       {-1.2, 1},
       {1, 1}},
      {"Beale",
       [](const Argument& x) {
         return Argument{1.5 - x[0] * (1.0 - x[1]), 2.25 - x[0] * (1.0 - x[1] * x[1]),
                         2.625 - x[0] * (1.0 - x[1] * x[1] * x[1])};
       },
       {1, 1},
       {3, 0.5}},
      {"Brown",
       [](const Argument& x) {
         return Argument{x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2.0};
       },
       {1, 1},
       {1e6, 2e-6}},
      {"Wood",
       [=](const Argument& x) {
         return Argument{10.0 * (x[1] - x[0] * x[0]),   1.0 - x[0],
                         root90 * (x[3] - x[2] * x[2]), 1.0 - x[2],
                         root10 * (x[1] + x[3] - 2.0),  (x[1] - x[3]) / root10};
       },
       {-3, -1, -3, -1},
       {1, 1, 1, 1}}};
  for (const auto& [name, residuals, start, top] : problems) {
    SCOPED_TRACE(name);
    LeastSquares density(unbounded_parameters(start.size()), sharpened(residuals));
    expect_top(maximise(density, {start}, 200)[0], top);
  }
}

TEST(Optimiser, TakesAHundredParameters) {
  // x_k = x_(k-1) / 2 + N(1, 1) from 0, which has the mean 2 - 2^(1-k) and the variance (4 -
  // 4^(1-k)) / 3.
  LeastSquares density(unbounded_parameters(100), [](Argument x) {
    for (std::size_t k = x.size(); k-- > 0;) x[k] -= 1.0 + (k > 0 ? x[k - 1] / 2.0 : 0);
    return x;
  });
  const Fit fit = maximise(density, {std::vector(100, 0.0)}, 200)[0];
  ASSERT_TRUE(fit.converged) << fit.cause;
  for (int k = 1; k <= 100; ++k) {
    EXPECT_NEAR(fit.estimates[k - 1].value, 2 - std::pow(2, 1 - k), 0.01);
    EXPECT_NEAR(fit.estimates[k - 1].std_error, std::sqrt((4 - std::pow(4, 1 - k)) / 3), 1e-6);
  }
}

TEST(Optimiser, TellsABoundAndAFlatDirection) {
  LeastSquares density(
      {non_negative("a", 1), unbounded("b", 1), unbounded("c", 1), between("d", 0.5, 0, 1)},
      [](const Argument& x) {
        return Argument{x[0] + 1.0, x[1] + x[2] - 3.0, 50.0 * (x[3] - 0.9)};
      });
  const Fit fit = maximise(density, {{1, 0, 0, 0.5}}, 200)[0];
  ASSERT_TRUE(fit.converged) << fit.cause;
  EXPECT_TRUE(fit.estimates[0].precision == Precision::kOnBound && fit.estimates[0].value == 0);
  EXPECT_TRUE(fit.estimates[1].precision == Precision::kFlat &&
              fit.estimates[2].precision == Precision::kFlat);
  EXPECT_NEAR(fit.estimates[1].value + fit.estimates[2].value, 3, 0.01);
  EXPECT_NEAR(fit.estimates[3].std_error, 0.02, 1e-6);
}

TEST(Optimiser, StepsBackFromWhereTheFunctionFails) {
  LeastSquares density(
      unbounded_parameters(1),
      [](const Argument& x) {
        return Argument{x[0].real() > 0 ? 20.0 * std::log(x[0] / 0.1) : kMissing};
      },
      2);
  const std::vector<Fit> fits = maximise(density, {{5}, {-1}}, 200);
  expect_top(fits[0], {0.1});
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, "at the start", fits[1].cause);
}

TEST(Optimiser, SaysWhenThereIsNoTop) {
  LeastSquares density(unbounded_parameters(1), [](const Argument& x) {
    return Argument{Complex(0, 1) * std::sqrt(x[0] * x[0] + 1.0)};
  });
  EXPECT_FALSE(maximise(density, {{1}}, 20)[0].converged);
}

TEST(Optimiser, FallsBackOnValuesWhereTheGradientIsNoise) {
  LeastSquares density(unbounded_parameters(2), [](const Argument& x) {
    return Argument{5.0 * (x[0] - 2.0), 2.0 * (x[1] + 1.0)};
  });
  density.noise = 0.05;
  const Fit fit = maximise(density, {{1, 1}}, 200)[0];
  expect_top(fit, {2, -1}, 0.5);
  EXPECT_TRUE(fit.rough);
  EXPECT_NEAR(fit.estimates[0].std_error, 0.2, 0.03);
  EXPECT_NEAR(fit.estimates[1].std_error, 0.5, 0.08);
}

// The residuals are L⁻¹ (x - top), so the covariance is L Lᵀ. The last parameter has too little
// room for values.
TEST(Optimiser, TakesTheInformationOfAFunctionThatJittersFromItsValues) {
  const std::vector top{-3.0, 2.0, 0.5, 0.2};
  const std::vector<std::vector<double>> root{
      {2}, {0.12, 0.16}, {-0.03, 0, 0.04}, {0.24, 0, 0, 0.32}};
  for (const std::size_t size : {3, 4}) {
    std::vector<Parameter> parameters{
        unbounded("a", 1), positive("b", 1), {"c", 0.3, 0, 1}, positive("d", 1)};
    std::vector start{1.0, 1.0, 0.3, 1.0};
    parameters.resize(size);
    start.resize(size);
    LeastSquares density(parameters, [&](const Argument& x) {
      Argument residuals;
      for (std::size_t j = 0; j < size; ++j) {
        const Complex known =
            std::inner_product(residuals.begin(), residuals.end(), root[j].begin(), Complex());
        residuals.push_back((x[j] - top[j] - known) / root[j][j]);
      }
      return residuals;
    });
    density.noise = 0.003;
    density.has_chords = true;
    const Fit fit = maximise(density, {start}, 200)[0];
    expect_top(fit, {top.begin(), top.begin() + size}, 0.1);
    for (std::size_t j = 0; j < size; ++j) {
      const double error = std::hypot(root[j][0], j > 0 ? root[j][j] : 0);
      EXPECT_NEAR(fit.estimates[j].std_error / error, 1, 0.05) << j;
      EXPECT_NEAR(fit.correlations[j], root[j][0] / error, 0.05) << j;
    }
    if (size == 3) {
      EXPECT_LT(density.gradients, fit.evaluations / 2);
    }
  }
}

TEST(Optimiser, TellsABoundFromAPlateauWhereJitterHidesTheSlope) {
  const auto top = [](double start, const std::function<Complex(Complex)>& residual) {
    LeastSquares density({unbounded("a", 1), {"b", 1, 0, kInfinity, true}}, [&](const Argument& x) {
      return Argument{5.0 * (x[0] - 2.0), residual(x[1])};
    });
    density.noise = 1e-5;
    density.has_chords = true;
    const Fit fit = maximise(density, {{1, start}}, 200)[0];
    EXPECT_TRUE(fit.converged) << fit.cause;
    return fit.estimates[1];
  };
  EXPECT_EQ(top(1e-8, [](Complex b) { return 1.0 + b * b; }).precision, Precision::kOnBound);
  EXPECT_NEAR(top(1e-8, [](Complex b) { return 9.0 * (1.0 - b * b); }).value, 1, 0.01);
  EXPECT_EQ(top(40, [](Complex b) { return 3.0 * exp(-b); }).precision, Precision::kFlat);
}

}  // namespace
}  // namespace momenta::testing
