// Simulated diffusions against their exact laws, with rows far apart.
#include <cmath>
#include <numbers>
#include <random>

#include "kernels/simulate/bridge.hpp"
#include "src/text/message.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using detail::words;

Model diffusion_of(const std::string& text) {
  return parse_model(text + "\nobserve y ~ Normal(x, 1)");
}

/// The first state in each run's last row.
std::vector<double> last_draws(const Model& model, SimulationOptions options) {
  options.execution.backend = Backend::kCpu;
  const Simulation paths = simulate(model, options);
  std::vector<double> draws;
  for (std::size_t run = 0; run < options.runs; ++run) {
    EXPECT_EQ(paths.statuses[run], Status::kOk);
    draws.push_back(paths.states[(paths.data.offsets[run + 1] - 1) * model.info().states]);
  }
  return draws;
}

double chance_up_to(const std::vector<double>& draws, double x) {
  return static_cast<double>(std::ranges::count_if(draws, [&](double own) { return own <= x; })) /
         static_cast<double>(draws.size());
}

double phi(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

/// Of a density that is negligible beyond ±5, by the midpoint rule.
double cdf_of_density(const std::function<double(double)>& density, double x) {
  double below = 0;
  double all = 0;
  for (int k = -5000; k < 5000; ++k) {
    const double at = (k + 0.5) / 1000;
    all += density(at);
    if (at < x) below += density(at);
  }
  return below / all;
}

/// Of dx = a dt + √x dW from 1: a Poisson mixture of gamma laws, by the series of each.
double cdf_of_root_process(double a, double t, double x) {
  const double u = 2 * x / t;
  double sum = 0;
  for (int n = 0; n < 60; ++n) {
    const double weight = std::exp(n * std::log(2 / t) - 2 / t - std::lgamma(n + 1));
    for (int j = 0; j < 200; ++j)
      sum += weight * std::exp((2 * a + n + j) * std::log(u) - u - std::lgamma(2 * a + n + j + 1));
  }
  return sum;
}

struct ExactLaw {
  const char* name;
  std::string model;
  double time;
  std::function<double(double)> cdf;
  std::vector<double> places;
};

std::vector<ExactLaw> exact_laws() {
  const double pulse = std::exp(-10) * std::cyl_bessel_i(0, 10);  // Its integral over a year.
  return {
      {"a drift that saturates",
       "state x = 8\ndx = -tanh(x) * dt + dW",
       30,
       [](double x) { return (1 + std::tanh(x)) / 2; },
       {-1, -0.3, 0.3, 1}},
      {"a drift that jumps",
       "state x = 3\ndx = where(x > 0, -1, 1) * dt + dW",
       14,
       [](double x) { return x < 0 ? std::exp(2 * x) / 2 : 1 - std::exp(-2 * x) / 2; },
       {-0.5, -0.1, 0.1, 0.5}},
      {"a drift that is flat to a high order",
       "state x = 0\ndx = -x^7 * dt + dW",
       6,
       [](double x) {
         return cdf_of_density([](double u) { return std::exp(-std::pow(u, 8) / 4); }, x);
       },
       {-1, -0.5, 1.2}},
      {"a noise that is flat where it starts",
       "state x = 0\ndx = -x * dt + sqrt(1 + x^6 / (1 + x^6)) * dW",
       8,
       [](double x) {
         // exp(∫ 2 a / Γ) / Γ, with the integral by the midpoint rule.
         return cdf_of_density(
             [](double u) {
               const auto gamma = [](double v) { return 2 - 1 / (1 + std::pow(v, 6)); };
               double exponent = 0;
               for (int k = 0; k < 40; ++k)
                 exponent -= 2 * (k + 0.5) * square(u / 40) / gamma((k + 0.5) * u / 40);
               return std::exp(exponent) / gamma(u);
             },
             x);
       },
       {-1.2, -0.5, 0.8}},
      {"extinction",
       "state x in [0, inf) = 1\ndx = sqrt(x) * dW",
       2,
       [](double x) { return x == 0 ? std::exp(-1) : cdf_of_root_process(0, 2, x); },
       {0, 0.3, 1, 3}},
      {"a root that touches zero",
       "state x in [0, inf) = 1\ndx = 0.15 * dt + sqrt(x) * dW",
       2,
       [](double x) { return cdf_of_root_process(0.15, 2, x); },
       {1e-4, 0.02, 0.3, 2}},
      {"a root that keeps clear of it",
       "state x in [0, inf) = 1\ndx = 0.6 * dt + sqrt(x) * dW",
       2,
       [](double x) { return cdf_of_root_process(0.6, 2, x); },
       {0.1, 0.5, 2}},
      {"geometric motion in its range",
       "state x in (0, inf) = 1\ndx = 0.1 * x * dt + x * dW",
       4,
       [](double x) { return phi((std::log(x) + 1.6) / 2); },
       {0.01, 0.05, 0.2, 2}},
      {"a yearly pulse",
       "state x = 0\ndx = exp(-20 * cos(pi * t)^2) * dt + 0.1 * dW",
       3,
       [=](double x) { return phi((x - 3 * pulse) / std::sqrt(0.03)); },
       {0.2, 0.4, 0.6}},
      {"a short burst of noise",
       "state x = 0\ndx = where(t > 0.7 and t < 0.7001, 100, 0.1) * dW",
       1,
       [](double x) { return phi(x / std::sqrt(1.01)); },
       {-1, 0.3}},
      {"noise through two states",
       "state x = 0\nstate v = 0\nstate a in (-100, 100) = 0\ndx = v * dt\ndv = a * dt\nda = dW",
       1,
       [](double x) { return phi(x * std::sqrt(20)); },
       {-0.3, 0.1}},
      {"two walls within one step",
       "state x in [0, 1] = 0.1\ndx = dW",
       100,
       [](double x) { return x; },
       {0.05, 0.3, 0.8}}};
}

TEST(Simulate, DrawsTheExactLawInOneRow) {
  for (const auto& [name, model, time, cdf, places] : exact_laws()) {
    const auto draws = last_draws(diffusion_of(model), {.runs = 12'000, .steps = 1, .dt = time});
    for (const double x : places)
      EXPECT_NEAR(chance_up_to(draws, x), cdf(x), 0.015) << name << " at " << x;
  }
}

TEST(Simulate, FollowsASaturableEliminationToItsEnd) {
  const Model model = diffusion_of("state x = 100\ndx = -5 * x / (1 + x) * dt");
  for (const double time : {12.0, 19.0, 21.0, 24.0, 1e4}) {
    // x + log x falls at the rate 5.
    double log_x = 5;
    for (int k = 0; k < 100; ++k)
      log_x -= (std::exp(log_x) + log_x - 100 - std::log(100) + 5 * time) / (std::exp(log_x) + 1);
    EXPECT_NEAR(last_draws(model, {.steps = 1, .dt = time})[0], std::exp(log_x),
                0.01 + 1e-3 * std::exp(log_x))
        << time;
  }
}

TEST(Simulate, GivesTheIntegralOfASquareItsVariance) {
  const Model model = diffusion_of("state x = 0\nstate w = 0\ndx = w^2 * dt\ndw = dW");
  double mean = 0;
  double second = 0;
  constexpr std::size_t kRuns = 40'000;
  for (const double x : last_draws(model, {.runs = kRuns, .steps = 1, .dt = 1})) {
    mean += x / kRuns;
    second += x * x / kRuns;
  }
  EXPECT_NEAR(mean, 0.5, 0.01);
  EXPECT_NEAR(second - mean * mean, 1.0 / 3, 0.02);
}

TEST(Simulate, TheLawOfARowDoesNotDependOnTheRowsBeforeIt) {
  std::mt19937 random(24);
  const auto between = [&](double low, double high) {
    return low * std::pow(high / low, static_cast<double>(random() % 1000) / 1000);
  };
  const std::vector<std::function<std::string()>> kinds{
      [&] {
        return words("state x = ", between(2, 9), "\ndx = -atan(x / ", between(0.1, 1), ") * dt + ",
                     between(0.3, 1), " * dW");
      },
      [&] {
        return words("state x = -2\ndx = (1 - ", between(0.8, 3), " * exp(-x^2 / ",
                     between(0.02, 0.3), ")) * dt + 0.4 * dW");
      },
      [&] {
        return words("state x in [0, 1] = 0.4\ndx = ", between(0.03, 1), " * (0.5 - x) * dt + ",
                     between(0.3, 1), " * sqrt(x * (1 - x)) * dW");
      },
      [&] {
        return words("state x = 0\ndx = (", between(2, 20), " * sin(t)^", 2 * (5 + random() % 30),
                     " - x) * dt + 0.3 * dW");
      },
      [&] {
        return words("state x = 0\nstate v = 0\ndx = cos(", between(0.5, 4), " * v) * dt\ndv = dW");
      },
      [&] {
        return words("state x = 0\nstate v = 0\ndx = tanh(", between(0.5, 4),
                     " * v) * dW1\ndv = dW2");
      }};
  for (std::size_t k = 0; k < kinds.size(); ++k) {
    const std::string text = kinds[k % kinds.size()]();
    const Model model = diffusion_of(text);
    const double time = between(2, 10);
    const auto with_rows = [&](std::size_t rows) {
      return last_draws(
          model,
          {.runs = 6000, .steps = rows, .dt = time / static_cast<double>(rows), .seed = rows});
    };
    std::vector<double> close = with_rows(16);
    const std::vector<double> far = with_rows(1 + random() % 3);
    std::ranges::sort(close);
    for (const std::size_t rank : {600, 1800, 3000, 4200, 5400})
      EXPECT_NEAR(chance_up_to(far, close[rank]), chance_up_to(close, close[rank]), 0.035)
          << text << "\nat " << time;
  }
}

TEST(Simulate, TheBridgeKeepsTheNoiseAndItsIntegral) {
  // Over a step h, W gains √h a₀, and its integral is h^(3/2) (a₀ + a₁ / √3) / 2.
  const auto integral = [](double h, double level, double slope) {
    return std::pow(h, 1.5) * (level + slope * std::numbers::inv_sqrt3) / 2;
  };
  for (const double p : {1e-6, 0.3, 0.9}) {
    std::array parts{0.4, -1.1, 2.0, 0.7};
    detail::bridge(p, {-0.6, 1.3}, parts);
    EXPECT_NEAR(std::sqrt(p) * parts[0] + std::sqrt(1 - p) * parts[2], -0.6, 1e-14);
    EXPECT_NEAR(integral(p, parts[0], parts[1]) + (1 - p) * std::sqrt(p) * parts[0] +
                    integral(1 - p, parts[2], parts[3]),
                integral(1, -0.6, 1.3), 1e-14);
  }
}

TEST(Simulate, ShorterStepsGiveTheSamePathMoreExactly) {
  // x = exp(w - t / 2)
  const Model model = diffusion_of("state x = 1\nstate w = 0\ndx = x * dW\ndw = dW");
  const auto drawn = [&](double tolerance, double max_step) {
    return simulate(model, {.runs = 50,
                            .steps = 1,
                            .dt = 0.05,
                            .execution = kOnCpu,
                            .tolerance = tolerance,
                            .max_step = max_step})
        .states;
  };
  const auto error = [](const std::vector<double>& states) {
    double sum = 0;
    for (std::size_t at = 0; at < states.size(); at += 2)
      sum += std::abs(std::log(states[at]) - states[at + 1] + 0.025);
    return sum;
  };
  const std::vector<double> plain = drawn(0.01, kInfinity);
  for (const std::vector<double>& finer : {drawn(1e-4, kInfinity), drawn(0.01, 1e-3)}) {
    for (std::size_t at = 1; at < plain.size(); at += 2) EXPECT_NEAR(finer[at], plain[at], 1e-12);
    EXPECT_LT(error(finer), error(plain) / 10);
  }
}

TEST(Simulate, ARefinedPathDoesNotDependOnItsBatch) {
  const Model model = diffusion_of(
      "state x ~ Normal(3, 4)\nstate v in [0, inf) = 0.2\ndx = -tanh(4 * x) * dt + sqrt(v) * "
      "dW1\ndv = 0.1 * dt + sqrt(v) * dW2");
  SimulationOptions options{.runs = 150, .steps = 2, .dt = 5, .execution = kOnCpu};
  const std::vector<double> all = simulate(model, options).states;
  options.runs = 1;
  for (const std::size_t run : {0, 77, 149}) {
    options.first_run = run;
    EXPECT_EQ(simulate(model, options).states, std::vector(&all[4 * run], &all[4 * run + 3] + 1));
  }
}

TEST(Simulate, PutsRowsAtGivenTimes) {
  const Model model = diffusion_of("state x = 1\ndx = -x^2 * dt");
  const std::vector<double> times{0, 0.5, 0.5, 9};
  const Simulation paths = simulate(model, {.times = times});
  EXPECT_EQ(paths.data.times, times);
  for (std::size_t row = 0; row < times.size(); ++row)
    EXPECT_NEAR(paths.states[row], 1 / (1 + times[row]), 1e-3);
  EXPECT_EQ(study(model, {.runs = 2, .times = times}).steps, 4);
  EXPECT_REFUSED(simulate(model, {.times = {2, 1}}), "in row 1 of times");
  EXPECT_REFUSED(simulate(model, {.dt = 1, .times = times}), "give one of them");
  EXPECT_REFUSED(simulate(model, {.tolerance = 0}), "tolerance is 0");
  EXPECT_REFUSED(simulate(model, {.max_step = -1}), "max-step is -1");
}

}  // namespace
}  // namespace momenta::testing
