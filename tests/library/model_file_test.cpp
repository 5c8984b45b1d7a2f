// Models from text, and from the builder beneath it.
#include <cmath>
#include <filesystem>

#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

const std::string kHead = "param a = 1 in (0, inf)\nstate x ~ Normal(0, 1)\n";
const std::string kTail = "\nobserve y ~ Normal(x, 1)\n";

double score(const Model& model, const Data& data = reference::one_run({1, 2}, {0.5, -1})) {
  return filter(model, data).runs[0].log_likelihood;
}

/// At time t, with the input u and the parameter a = 49.
double value_of(const std::string& formula, double t = 1, double u = 0) {
  const Model model =
      parse_model("param a = 49\ninput u\nstate x = 0\nobserve y ~ Density(" + formula + ")");
  return score(model, {{0, 1}, {t}, {0}, {u}});
}

TEST(ModelFile, GivesWhatAStructGivesWithEachKindOfDynamics) {
  const std::vector<std::pair<std::string, const char*>> texts{
      {"benes-bernoulli", R"(
         state x ~ Mixture(0.5, Normal(-0.5, 0.05), Normal(0.5, 0.05))
         dx = tanh(x) * dt + dW
         observe y ~ Bernoulli(Logit(x^3 / 5)))"},
      {"ou", R"(
         param ell = 1 in (0, inf)
         param sigma = 0.5 in [0, inf)
         param mu = 0
         param noise_var = 1 in (0, inf)
         param m0 = 0
         param v0 = 0.25 in [0, inf)
         state x ~ Normal(m0, v0)
         next x ~ Normal(mu + (x - mu) * exp(-dt / ell), -sigma^2 * expm1(-2 * dt / ell))
         observe y ~ Normal(x, noise_var))"},
      {"prey-predator", R"(
         param alpha = 4 in [0, inf)
         param beta = 4 in [0, inf)
         param zeta = 4 in [0, inf)
         param gamma = 4 in [0, inf)
         param sigma = 0.1 in [0, inf)
         state prey, predator ~ MultivariateNormal([1, 1], [[0.001, 0], [0, 0.001]])
         dprey = prey * (alpha - beta * predator) * dt + sigma * prey * dW1
         dpredator = predator * (zeta * prey - gamma) * dt + sigma * predator * dW2
         observe y ~ Poisson(logistic(prey^3 - 1)))"},
      {"stochastic-volatility", R"(
         param mu = 0
         param phi = 0.95 in (-1, 1)
         param sigma = 0.2 in [0, inf)
         state x ~ Normal(mu, sigma^2 / (1 - phi^2))
         next x ~ Normal(mu + phi * (x - mu), sigma^2)
         observe y ~ Normal(0, exp(x)))"},
  };
  for (const auto& [name, text] : texts) {
    const Model& model = builtin_model(name);
    const Model file = parse_model(text);
    EXPECT_EQ(file.info().dynamics, model.info().dynamics);
    EXPECT_EQ(file.parameters(), model.parameters());
    const Data data = simulated(model, 1, 10);
    EXPECT_LT(error_against(estimates_of(filter(model, data), data), file, data), 1e-9) << name;
  }
}

TEST(ModelFile, EveryExampleSimulatesAndFilters) {
  for (const auto& entry : std::filesystem::directory_iterator(MOMENTA_EXAMPLES "/models")) {
    const Model model = read_model(entry.path());
    EXPECT_TRUE(std::isfinite(score(model, simulated(model, 1, 1)))) << entry.path();
  }
}

TEST(ModelFile, KeepsNamesAndRanges) {
  const ModelInfo info = parse_model(
                             "input dose, T\nstate S in [0, 763) = 762\nstate z ~ Normal(0, 1)\n"
                             "observe low, high ~ MultivariateNormal([S, z], [[1, 0], [0, 1]])")
                             .info();
  EXPECT_EQ(info.state_names, (std::vector<std::string>{"S", "z"}));
  EXPECT_EQ(info.observation_names, (std::vector<std::string>{"low", "high"}));
  EXPECT_EQ(info.input_names, (std::vector<std::string>{"dose", "T"}));
  EXPECT_TRUE(info.ranges[0].contains(0) && !info.ranges[0].contains(763));
  EXPECT_TRUE(info.ranges[1].contains(-1e300));
}

TEST(ModelFile, FormulasGroupAsInPrint) {
  EXPECT_DOUBLE_EQ(value_of("-2^2 + 2^3^2 / 4 / 2 - 1 - 1"), 58);
  EXPECT_DOUBLE_EQ(value_of("2^-1 * pi"), std::acos(0));
  EXPECT_DOUBLE_EQ(value_of("where(not t > 2 and u == 0 or a < 0, 3, 4)"), 3);
  EXPECT_DOUBLE_EQ(value_of("max(\n  t,  # the time\n  a)"), 49);
}

TEST(ModelFile, FloorsAndComparisonsSeeWhatDoublesGive) {
  for (const double t : {49.0, 98.0, 147.0, 0.3, 0.7, 1.1}) {
    EXPECT_NEAR(value_of("floor(t / 49)", t), std::floor(t / 49), 1e-12) << t;
    EXPECT_NEAR(value_of("floor(t / a)", t), std::floor(t / 49), 1e-12) << t;
    EXPECT_NEAR(value_of("floor(t / 0.1)", t), std::floor(t / 0.1), 1e-12) << t;
    EXPECT_NEAR(value_of("where(t / u >= 1, 1, 0)", t, t), 1, 1e-12) << t;
    EXPECT_NEAR(value_of("where(t + 0.2 - 0.2 == t, 1, 0)", t), t + 0.2 - 0.2 == t, 1e-12) << t;
  }
}

TEST(ModelFile, MistakesHaveAPlaceAndACause) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"dx = -aa * x * dt", "7: unknown name 'aa': did you mean 'a'?"},
      {"dx = sine(x) * dt", "6: unknown function 'sine': did you mean 'sin'?"},
      {"next x ~ Density(x)", "10: Density is a law of observations alone"},
      {"dx = dB", "6: unknown name 'dB': a noise is dW"},
      {"next x ~ Nromal(x, 1)", "10: unknown law of a state 'Nromal': did you mean 'Normal'?"},
      {"next x ~ Normal(x)", "10: Normal(mean, variance) takes 2 arguments, but has 1"},
      {"next x ~ Normal(x, -1)", "20: the variance of Normal is -1"},
      {"next x = x + dW", "10: a noise dW belongs in an equation"},
      {"dx = -x + dW", "6: this term has no dt or noise"},
      {"dx = x * dt * dW", "13: this is a product of two of dt and dW"},
      {"dx = exp(dW)", "10: dt or a noise is inside a function"},
      {"dx = 2 x * dt", "8: a '*' or a ',' is missing before 'x'"},
      {"dx = (x * dt", "6: this bracket '(' is never closed"},
      {"dx = x) * dt", "7: this bracket ')' closes nothing"},
      {"dz = dt", "1: unknown state 'z': the choices are x"},
      {"obsrve z ~ Poisson(x)", "1: unknown statement 'obsrve': did you mean 'observe'?"},
      {"param b = 2 in (0, 1)", "11: the default of 'b' is 2, outside its range (0, 1)"},
      {"param a = 2", "7: 'a' is declared already, on line 1"},
      {"state z ~ Normal(x, 1)", "18: an initial law cannot depend on a state"},
      {"dx = " + std::string(100'000, '('), "106: more than 100 brackets are open at once"},
      {"dx = " + std::string(100'000, '-') + "dt",
       "1006: the formula is more than 1000 operations"}};
  for (const auto& [line, message] : mistakes) {
    const std::string text = std::string(kHead).append(line).append(kTail);
    EXPECT_REFUSED(parse_model(text, "m.model"), "m.model, line 3, column " + message);
  }
  EXPECT_REFUSED(parse_model(kHead, "m.model"), "m.model: the model observes nothing");
  EXPECT_REFUSED(parse_model(std::string(1 << 20, ' ')), "at most 256 KiB");
  EXPECT_REFUSED(read_model("absent.model"), "cannot read absent.model: No such file");
}

TEST(ModelFile, IsTheSameHoweverItWasTypedOrSaved) {
  const std::string plain = kHead + "dx = -a * x^3 * dt + dW" + kTail;
  std::string windows;
  std::string wide = "\xff\xfe";
  for (const char letter : plain) {
    windows += letter == '\n' ? "\r\n" : std::string(1, letter);
    wide += {letter, '\0'};
  }
  const Model model = parse_model(plain);
  EXPECT_EQ(model.info().fingerprint, "58257cf8b9757a20") << "checkpoints store it";
  const std::string typed = kHead + "\n# A well.\ndx = \u2212a*x**3*dt\t+ dW" + kTail;
  for (const std::string& text : {"\xef\xbb\xbf" + plain, windows, wide, typed}) {
    EXPECT_EQ(parse_model(text).info().fingerprint, model.info().fingerprint);
    EXPECT_EQ(score(parse_model(text)), score(model));
  }
  EXPECT_NE(parse_model(kHead + "dx = -a * x^5 * dt + dW" + kTail).info().fingerprint,
            model.info().fingerprint);
}

TEST(ModelFile, LetsThatDoubleStaySmall) {
  std::string text = kHead + "let v0 = x\n";
  for (int k = 1; k <= 200; ++k) {
    const std::string last = "v" + std::to_string(k - 1);
    text.append("let v").append(std::to_string(k)).append(" = max(");
    text.append(last).append(", ").append(last).append(" - a)\n");
  }
  EXPECT_NEAR(score(parse_model(text + "dx = -v200 * dt + dW" + kTail)),
              score(parse_model(kHead + "dx = -x * dt + dW" + kTail)), 1e-3);
}

TEST(ModelFile, ALinearDriftTakesAnIntervalExactlyHoweverStiff) {
  Data data = reference::one_run({0.3, 0.3, 2, 9.5}, {0.4, 0.1, -1, 2});
  data.inputs = {1, 5, -2, 0.5};
  for (const double damping : {0.4, 1e7}) {
    const Model model = parse_model(
        "param c = 1\ninput force\nstate x ~ Normal(0, 4)\nstate v ~ Normal(0, 1)\n"
        "dx = v * dt\ndv = (force - c * v - 0.5 * x) * dt + 2 * dW\nobserve y ~ Normal(x, 0.25)");
    const Estimates exact = reference::kalman_filter({.states = 2,
                                                      .inputs = 1,
                                                      .initial_mean = {0, 0},
                                                      .initial_covariance = {4, 0, 0, 1},
                                                      .drift = {0, 1, -0.5, -damping},
                                                      .drift_inputs = {0, 1},
                                                      .diffusion = {0, 0, 0, 4},
                                                      .sensor = {1, 0},
                                                      .sensor_noise = {0.25}},
                                                     Series(data));
    EXPECT_LT(error_against(exact, model, data, {damping}), 1e-8) << damping;
  }
}

TEST(ModelBuilder, MakesWhatAFileMakes) {
  ModelBuilder builder;
  const Expression a = builder.parameter(positive("a", 1));
  const Expression x = builder.state("x");
  builder.initial({x}, Normal(0.0, 1.0));
  builder.diffusion(x, -a * tanh(x), {1.0});
  builder.observe({"y"}, Normal(x, 1.0));
  EXPECT_EQ(score(builder.build()),
            score(parse_model(kHead + "dx = -a * tanh(x) * dt + dW" + kTail)));
  EXPECT_REFUSED(builder.state(), "already built");
}

TEST(ModelBuilder, RefusesMistakes) {
  ModelBuilder builder;
  ModelBuilder other;
  const Expression x = builder.state("x");
  EXPECT_REFUSED(builder.state("x"), "used twice");
  EXPECT_REFUSED(builder.state(), "either every state has a name");
  EXPECT_REFUSED(builder.input("t"), "the name of a column");
  EXPECT_REFUSED(builder.diffusion(2 * x, 0), "what this builder's state() did not return");
  EXPECT_REFUSED(builder.diffusion(x, other.state()), "another model");
  EXPECT_REFUSED(builder.step({x}, Normal(x, builder.interval())), "depends on the interval");
  builder.observe({"y"}, Poisson(exp(x)));
  EXPECT_REFUSED(builder.build(), "state 'x' has no initial law");
}

}  // namespace
}  // namespace momenta::testing
