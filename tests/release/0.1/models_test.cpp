// A user's models, with every member and kind of dynamics, and the built-in ones.
#include <momenta/builtin_models.hpp>

#include "support.hpp"

namespace release::models {

using m::Context, m::Vector;

/// A position and a velocity, with every optional member and a data member.
struct Cart {
  static constexpr auto kName = "cart";
  static constexpr auto kEquations = "a pushed cart";
  static constexpr int kStates = 2, kInputs = 1, kSteps = 3;
  static constexpr double kDt = 0.5;
  enum { kPush, kNoise };
  static constexpr std::array kParameters{m::unbounded("push", 2), m::positive("noise", 3)};
  double speed = 1;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return m::MultivariateNormal<T, 2>({0.0, speed}, {1.0, 0.0, 0.0, 1.0});
  }
  template <class T>
  Vector<T, 2> drift(const Vector<T, 2>& x, const Context<T>& c) const {
    return {x[1], c[kPush] * c.input(0)};
  }
  template <class T>
  m::Matrix<T, 2, 1> dispersion(const Vector<T, 2>& /*x*/, const Context<T>& c) const {
    return {0.0, sqrt(c[kNoise])};
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& c) const {
    const auto& [position, velocity] = x;
    return m::MultivariateNormal<T, 2>({position + c.time, velocity}, {{1.0, 0.5}, {0.5, 1.0}});
  }
};

TEST(Models, ADiffusionWithEveryMember) {
  const m::Model model = m::make_model(Cart{.speed = 4});
  const m::ModelInfo& info = model.info();
  EXPECT_TRUE(info.name == "cart" && info.equations == "a pushed cart" && info.states == 2 &&
              info.observations == 2 && info.inputs == 1 && info.steps == 3 && info.dt == 0.5 &&
              info.dynamics == m::Dynamics::kDiffusion);
  EXPECT_EQ(model.parameter_index("noise"), 1U);
  EXPECT_EQ(model.parameters({{"push", 5}}), (Values{5, 3}));
  m::Data data;
  data.add_run({1}, {10, m::kMissing},
               {1});  // Predicted: mean (5, 6), covariance (3, 2.5; 2.5, 4).
  const m::FilterResult result = m::filter(model, data);
  EXPECT_CLOSE(result.means, {8, 8.5}, 1e-4);
  EXPECT_CLOSE(result.covariances, {0.75, 0.625, 0.625, 2.4375}, 1e-4);
  EXPECT_NEAR(m::residuals(model, data).at(0), phi(2), 5e-3);
  EXPECT_EQ(m::simulate(model, {.inputs = {1, 2, 3}}).data.inputs, (Values{1, 2, 3}));
}

TEST(Models, AModelGetsTheCommandLine) {
  const std::array argv{"mine", "simulate", "--steps", "1"};
  ::testing::internal::CaptureStdout();
  const int status = m::command_line(argv.size(), argv.data(), {m::make_model<Cart>()});
  EXPECT_TRUE(::testing::internal::GetCapturedStdout().starts_with("run,t,x1,x2,y1,y2,u1\n0,0.5,"));
  EXPECT_EQ(status, 0);
}

// Both are N(1, 4), to the degree that order 2 needs.
template <class T>
struct ByCumulants : m::Cumulants<T> {
  auto sample(auto& random) const { return 1 + 2 * random.normal(); }
};
template <class T>
struct ByMoments : m::Moments<T> {
  auto sample(auto& random) const { return Vector{1 + 2 * random.normal()}; }
};

struct Sensor {
  static constexpr int kStates = 1;
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return m::Normal(x[0], 1.0);
  }
};
struct Drifting : Sensor {
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return ByMoments<T>{{{1, 0, 1, 0}, {1}, {2}}};
  }
  template <class T>
  Vector<T, 1> drift(const Vector<T, 1>& /*x*/, const Context<T>& c) const {
    return {c.time};
  }
  template <class T>
  auto dispersion(const Vector<T, 1>& /*x*/, const Context<T>& /*c*/) const {
    return Vector<T, 1>{2};
  }
};
struct Jumping : Sensor {
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return ByCumulants<T>{{{1, 4}}};
  }
  template <class T>
  auto transition(const Vector<T, 1>& x, const T& dt, const Context<T>& c) const {
    return m::Mixture(0.25, m::Normal(x[0] + 4 * c.time, dt), m::Point<T, 1>(x));
  }
};
struct Stepping : Sensor {
  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return m::Moments<T>{{1, 1, 5, 13}};
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& c) const {
    return m::Cumulants<T>{{x[0] + c.time, 0.5}};
  }
};

TEST(Models, EachKindOfDynamicsAndLawOfTheState) {
  const auto check = [](const m::Model& model, m::Dynamics kind, double dt, double mean,
                        double variance) {
    EXPECT_TRUE(model.info().dynamics == kind && model.info().steps == 100 &&
                model.info().dt == dt);
    const m::FilterResult result = m::filter(model, one_run({2}, {m::kMissing}), {}, {.order = 2});
    EXPECT_CLOSE({result.means.at(0), result.covariances.at(0)}, {mean, variance});
    if (kind == m::Dynamics::kDiscrete) return;  // Its laws have no `sample`.
    double sum = 0;
    for (const double x : m::simulate(model, {.runs = 2000, .steps = 1, .dt = 2}).states) sum += x;
    EXPECT_NEAR(sum / 2000, mean, 0.3);
  };
  check(m::make_model<Drifting>(), m::Dynamics::kDiffusion, 0.1, 3, 12);
  check(m::make_model<Jumping>(), m::Dynamics::kTransition, 0.1, 2, 7.5);
  check(m::make_model<Stepping>(), m::Dynamics::kDiscrete, 1, 4, 5);
}

struct Named {
  std::size_t index;
  std::string_view name;
  double value;
};

/// `parameters` lists the model's enumerators in order, each with its name and default.
template <class M>
void expect_builtin(std::string_view name, int states, int steps, double dt,
                    const std::vector<Named>& parameters) {
  SCOPED_TRACE(name);
  const m::ModelInfo& info = m::builtin_model(name).info();
  EXPECT_TRUE(M::kName == name && M::kEquations == info.equations && M::kStates == states &&
              M::kSteps == steps && info.dt == dt);
  for (std::size_t k = 0; k < parameters.size(); ++k) {
    const m::Parameter& p = info.parameters.at(k);
    EXPECT_TRUE(parameters[k].index == k && p.name == parameters[k].name &&
                p.value == parameters[k].value)
        << p.name;
    if constexpr (!std::is_same_v<M, m::models::BenesBernoulli>) {
      EXPECT_EQ(M::kParameters.at(k).name, p.name);
    }
  }
}

using Ou = m::models::OrnsteinUhlenbeck;
using Benes = m::models::BenesBernoulli;
using Well = m::models::DoubleWell;
using Prey = m::models::PreyPredator;
using Level = m::models::LocalLevel;
using Volatility = m::models::StochasticVolatility;
using Counts = m::models::CountRegression;
using Velocity = m::models::ConstantVelocity;
using m::models::Lorenz, m::models::Pendulum;

TEST(Models, BuiltInDescriptions) {
  EXPECT_GE(m::builtin_models().size(), 10U);
  expect_builtin<Ou>("ou", 1, 100, 0.1,
                     {{Ou::kEll, "ell", 1},
                      {Ou::kSigma, "sigma", 0.5},
                      {Ou::kMu, "mu", 0},
                      {Ou::kNoiseVar, "noise_var", 1},
                      {Ou::kM0, "m0", 0},
                      {Ou::kV0, "v0", 0.25}});
  expect_builtin<Benes>("benes-bernoulli", 1, 100, 0.01, {});
  expect_builtin<Well>("double-well", 1, 1000, 0.01,
                       {{Well::kTheta1, "theta1", 3}, {Well::kTheta2, "theta2", 3}});
  expect_builtin<Prey>("prey-predator", 2, 2000, 0.001,
                       {{Prey::kAlpha, "alpha", 4},
                        {Prey::kBeta, "beta", 4},
                        {Prey::kZeta, "zeta", 4},
                        {Prey::kGamma, "gamma", 4},
                        {Prey::kSigma, "sigma", 0.1}});
  expect_builtin<Level>("local-level", 1, 100, 1,
                        {{Level::kLevelVar, "level_var", 1},
                         {Level::kNoiseVar, "noise_var", 1},
                         {Level::kM0, "m0", 0},
                         {Level::kV0, "v0", 1e7}});
  expect_builtin<Volatility>("stochastic-volatility", 1, 1000, 1,
                             {{Volatility::kMu, "mu", 0},
                              {Volatility::kPhi, "phi", 0.95},
                              {Volatility::kSigma, "sigma", 0.2}});
  expect_builtin<Counts>("count-regression", 1, 100, 1,
                         {{Counts::kRho, "rho", 0.5},
                          {Counts::kSigma, "sigma", 0.5},
                          {Counts::kB1, "b1", 0},
                          {3, "b2", 0},
                          {4, "b3", 0},
                          {5, "b4", 0},
                          {6, "b5", 0},
                          {7, "b6", 0}});
  expect_builtin<Velocity>("constant-velocity", 2, 100, 0.1,
                           {{Velocity::kQ, "q", 1},
                            {Velocity::kNoiseVar1, "noise_var1", 1},
                            {Velocity::kNoiseVar2, "noise_var2", 1},
                            {Velocity::kV0, "v0", 1}});
  expect_builtin<Pendulum>("pendulum", 2, 100, 0.05,
                           {{Pendulum::kG, "g", 9.81},
                            {Pendulum::kQ, "q", 0.3},
                            {Pendulum::kNoiseVar, "noise_var", 0.1},
                            {Pendulum::kV0, "v0", 0.09}});
  expect_builtin<Lorenz>("lorenz", 3, 200, 0.01,
                         {{Lorenz::kSigma, "sigma", 10},
                          {Lorenz::kRho, "rho", 28},
                          {Lorenz::kBeta, "beta", 8.0 / 3},
                          {Lorenz::kQ, "q", 1},
                          {Lorenz::kNoiseVar, "noise_var", 1}});
  static_assert(Ou::kDt == 0.1 && Benes::kDt == 0.01 && Well::kDt == 0.01 && Prey::kDt == 0.001 &&
                Level::kDt == 1 && Velocity::kDt == 0.1 && Pendulum::kDt == 0.05 &&
                Lorenz::kDt == 0.01 && Counts::kInputs == 6);
  EXPECT_EQ(m::make_model<Ou>().parameters(), m::builtin_model("ou").parameters());
}

TEST(Models, BuiltInFormulasOnDoubles) {
  const Values p{0.5, 0.25, 3, 4, 5, 6, 7, 8};
  const Values u{0, 0.5, 0, 0, 0, 0};
  const Context<double> c{p, u, 0};
  const Vector x{2};
  const Vector xy{2, 3};
  const Vector xyz{2, 3, 4};
  EXPECT_CLOSE(
      {Ou().initial(c).mean, Ou().transition(x, 1.0, c).mean, Ou().observation(x, c).variance},
      {5, 3 - std::exp(-2), 4});
  EXPECT_CLOSE({Benes().initial(c).first.mean, Benes().drift(x, c)[0], Benes().dispersion(x, c)[0],
                Benes().observation(x, c).cdf(0)},
               {-0.5, std::tanh(2), 1, 1 / (1 + std::exp(1.6))});
  EXPECT_CLOSE({Well().initial(c).second.variance, Well().drift(x, c)[0],
                Well().dispersion(x, c)[0], Well().observation(x, c).rate},
               {0.05, -2, 1, std::log1p(std::exp(0.5))});
  EXPECT_CLOSE({Prey().initial(c).mean[0], Prey().drift(xy, c)[1], Prey().dispersion(xy, c)[1],
                Prey().observation(xy, c).rate},
               {1, 6, 15, 1 / (1 + std::exp(-7))});
  EXPECT_CLOSE({Level().initial(c).mean, Level().transition(x, 3.0, c).variance,
                Level().observation(x, c).variance},
               {3, 1.5, 0.25});
  EXPECT_CLOSE({Volatility().initial(c).variance, Volatility().step(x, c).mean,
                Volatility().observation(x, c).variance},
               {9.6, 0.875, std::exp(2)});
  EXPECT_CLOSE(
      {Counts().initial(c).variance, Counts().step(x, c).mean, Counts().observation(x, c).rate},
      {1.0 / 12, 1, std::exp(4)});
  EXPECT_CLOSE({Velocity().initial(c).covariance[1][1], Velocity().drift(xy, c)[0],
                Velocity().dispersion(xy, c)[1][0],
                std::get<1>(Velocity().observation(xy, c).laws).variance},
               {4, 3, std::sqrt(0.5), 3});
  EXPECT_CLOSE({Pendulum().initial(c).mean[0], Pendulum().drift(xy, c)[1],
                Pendulum().dispersion(xy, c)[1][0], Pendulum().observation(xy, c).mean},
               {1, -std::sin(2) / 2, 0.5, std::sin(2)});
  EXPECT_CLOSE({Lorenz().initial(c).mean[2], Lorenz().drift(xyz, c)[2],
                Lorenz().dispersion(xyz, c)[0], Lorenz().observation(xyz, c).variance},
               {25, -6, 2, 5});
}

}  // namespace release::models
