// The built-in models, written as a user's would be. The first four are from Zhao and Sarmavuori.
#pragma once

#include <array>

#include "momenta/laws.hpp"
#include "momenta/model.hpp"
#include "momenta/state_laws.hpp"

namespace momenta::models {

struct OrnsteinUhlenbeck {
  static constexpr auto kName = "ou";
  static constexpr auto kEquations =
      "dX = -(X - mu)/ell dt + sqrt(2 sigma^2/ell) dW, by its exact transition\n"
      "X(t0) ~ N(m0, v0)\n"
      "y ~ N(X, noise_var)";
  static constexpr int kStates = 1, kSteps = 100;
  static constexpr double kDt = 0.1;
  enum { kEll, kSigma, kMu, kNoiseVar, kM0, kV0 };
  static constexpr std::array kParameters{positive("ell", 1), non_negative("sigma", 0.5),
                                          unbounded("mu", 0), positive("noise_var", 1),
                                          unbounded("m0", 0), non_negative("v0", 0.25)};

  template <class T>
  auto initial(const Context<T>& c) const {
    return Normal(c[kM0], c[kV0]);
  }
  template <class T>
  auto transition(const Vector<T, 1>& x, const T& dt, const Context<T>& c) const {
    return Normal(c[kMu] + (x[0] - c[kMu]) * exp(-dt / c[kEll]),
                  -square(c[kSigma]) * expm1(-2 * dt / c[kEll]));
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& c) const {
    return Normal(x[0], c[kNoiseVar]);
  }
};

struct BenesBernoulli {
  static constexpr auto kName = "benes-bernoulli";
  static constexpr auto kEquations =
      "dX = tanh(X) dt + dW\n"
      "X(t0) ~ N(-0.5, 0.05)/2 + N(0.5, 0.05)/2\n"
      "y ~ Bernoulli(1/(1 + exp(-X^3/5)))";
  static constexpr int kStates = 1, kSteps = 100;
  static constexpr double kDt = 0.01;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Mixture(0.5, Normal(-0.5, 0.05), Normal(0.5, 0.05));
  }
  template <class T>
  Vector<T, 1> drift(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return {tanh(x[0])};
  }
  template <class T>
  Vector<T, 1> dispersion(const Vector<T, 1>& /*x*/, const Context<T>& /*c*/) const {
    return {1.0};
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Bernoulli(Logit(x[0] * x[0] * x[0] / 5));
  }
};

struct DoubleWell {
  static constexpr auto kName = "double-well";
  static constexpr auto kEquations =
      "dX = X (1 - theta1 X^2) dt + dW\n"
      "X(t0) ~ N(-0.5, 0.05)/2 + N(0.5, 0.05)/2\n"
      "y ~ Poisson(log(1 + exp(theta2 X)))";
  static constexpr int kStates = 1, kSteps = 1000;
  static constexpr double kDt = 0.01;
  enum { kTheta1, kTheta2 };
  static constexpr std::array kParameters{non_negative("theta1", 3), non_negative("theta2", 3)};

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Mixture(0.5, Normal(-0.5, 0.05), Normal(0.5, 0.05));
  }
  template <class T>
  Vector<T, 1> drift(const Vector<T, 1>& x, const Context<T>& c) const {
    return {x[0] * (1 - c[kTheta1] * square(x[0]))};
  }
  template <class T>
  Vector<T, 1> dispersion(const Vector<T, 1>& /*x*/, const Context<T>& /*c*/) const {
    return {1.0};
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& c) const {
    return Poisson(softplus(c[kTheta2] * x[0]));
  }
};

struct PreyPredator {
  static constexpr auto kName = "prey-predator";
  static constexpr auto kEquations =
      "dX1 = X1 (alpha - beta X2) dt + sigma X1 dW1\n"
      "dX2 = X2 (zeta X1 - gamma) dt + sigma X2 dW2\n"
      "X(t0) ~ N((1, 1), 0.001 I)\n"
      "y ~ Poisson(1/(1 + exp(1 - X1^3)))";
  static constexpr int kStates = 2, kSteps = 2000;
  static constexpr double kDt = 0.001;
  enum { kAlpha, kBeta, kZeta, kGamma, kSigma };
  static constexpr std::array kParameters{non_negative("alpha", 4), non_negative("beta", 4),
                                          non_negative("zeta", 4), non_negative("gamma", 4),
                                          non_negative("sigma", 0.1)};

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 2>({1.0, 1.0}, {0.001, 0.0, 0.0, 0.001});
  }
  template <class T>
  Vector<T, 2> drift(const Vector<T, 2>& x, const Context<T>& c) const {
    return {x[0] * (c[kAlpha] - c[kBeta] * x[1]), x[1] * (c[kZeta] * x[0] - c[kGamma])};
  }
  template <class T>
  Vector<T, 2> dispersion(const Vector<T, 2>& x, const Context<T>& c) const {
    return {c[kSigma] * x[0], c[kSigma] * x[1]};
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return Poisson(logistic(x[0] * x[0] * x[0] - 1));
  }
};

struct LocalLevel {
  static constexpr auto kName = "local-level";
  static constexpr auto kEquations =
      "dX = sqrt(level_var) dW\n"
      "X(t0) ~ N(m0, v0)\n"
      "y ~ N(X, noise_var)";
  static constexpr int kStates = 1, kSteps = 100;
  static constexpr double kDt = 1;
  enum { kLevelVar, kNoiseVar, kM0, kV0 };
  static constexpr std::array kParameters{non_negative("level_var", 1), positive("noise_var", 1),
                                          unbounded("m0", 0), non_negative("v0", 1e7)};

  template <class T>
  auto initial(const Context<T>& c) const {
    return Normal(c[kM0], c[kV0]);
  }
  template <class T>
  auto transition(const Vector<T, 1>& x, const T& dt, const Context<T>& c) const {
    return Normal(x[0], c[kLevelVar] * dt);
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& c) const {
    return Normal(x[0], c[kNoiseVar]);
  }
};

struct StochasticVolatility {
  static constexpr auto kName = "stochastic-volatility";
  static constexpr auto kEquations =
      "X' = mu + phi (X - mu) + N(0, sigma^2)\n"
      "X(t0) is stationary\n"
      "y ~ N(0, exp(X))";
  static constexpr int kStates = 1, kSteps = 1000;
  enum { kMu, kPhi, kSigma };
  static constexpr std::array kParameters{unbounded("mu", 0), between("phi", 0.95, -1, 1),
                                          non_negative("sigma", 0.2)};

  template <class T>
  auto initial(const Context<T>& c) const {
    return Normal(c[kMu], square(c[kSigma]) / (1 - square(c[kPhi])));
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& c) const {
    return Normal(c[kMu] + c[kPhi] * (x[0] - c[kMu]), square(c[kSigma]));
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(0.0, exp(x[0]));
  }
};

struct CountRegression {
  static constexpr auto kName = "count-regression";
  static constexpr auto kEquations =
      "X' = rho X + N(0, sigma^2)\n"
      "X(t0) is stationary\n"
      "y ~ Poisson(exp(X + b1 u1 + ... + b6 u6))";
  static constexpr int kStates = 1, kInputs = 6, kSteps = 100;
  enum { kRho, kSigma, kB1 };
  static constexpr std::array kParameters{between("rho", 0.5, -1, 1), non_negative("sigma", 0.5),
                                          unbounded("b1", 0),         unbounded("b2", 0),
                                          unbounded("b3", 0),         unbounded("b4", 0),
                                          unbounded("b5", 0),         unbounded("b6", 0)};

  template <class T>
  auto initial(const Context<T>& c) const {
    return Normal(0.0, square(c[kSigma]) / (1 - square(c[kRho])));
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& c) const {
    return Normal(c[kRho] * x[0], square(c[kSigma]));
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& c) const {
    T effect = 0.0;
    for (int i = 0; i < kInputs; ++i) effect += c[kB1 + i] * c.input(i);
    return Poisson(exp(x[0] + effect));
  }
};

struct ConstantVelocity {
  static constexpr auto kName = "constant-velocity";
  static constexpr auto kEquations =
      "dX1 = X2 dt\n"
      "dX2 = sqrt(q) dW\n"
      "X(t0) ~ N(0, v0 I)\n"
      "y1 ~ N(X1, noise_var1), y2 ~ N(X2, noise_var2)";
  static constexpr int kStates = 2, kSteps = 100;
  static constexpr double kDt = 0.1;
  enum { kQ, kNoiseVar1, kNoiseVar2, kV0 };
  static constexpr std::array kParameters{non_negative("q", 1), positive("noise_var1", 1),
                                          positive("noise_var2", 1), non_negative("v0", 1)};

  template <class T>
  auto initial(const Context<T>& c) const {
    return MultivariateNormal<T, 2>({0.0, 0.0}, {c[kV0], 0.0, 0.0, c[kV0]});
  }
  template <class T>
  Vector<T, 2> drift(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return {x[1], 0.0};
  }
  template <class T>
  Matrix<T, 2, 1> dispersion(const Vector<T, 2>& /*x*/, const Context<T>& c) const {
    return {0.0, sqrt(c[kQ])};
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& c) const {
    return Independent(Normal(x[0], c[kNoiseVar1]), Normal(x[1], c[kNoiseVar2]));
  }
};

struct Pendulum {
  static constexpr auto kName = "pendulum";
  static constexpr auto kEquations =
      "dX1 = X2 dt\n"
      "dX2 = -g sin(X1) dt + sqrt(q) dW\n"
      "X(t0) ~ N((1, 0), v0 I)\n"
      "y ~ N(sin(X1), noise_var)";
  static constexpr int kStates = 2, kSteps = 100;
  static constexpr double kDt = 0.05;
  enum { kG, kQ, kNoiseVar, kV0 };
  static constexpr std::array kParameters{non_negative("g", 9.81), non_negative("q", 0.3),
                                          positive("noise_var", 0.1), non_negative("v0", 0.09)};

  template <class T>
  auto initial(const Context<T>& c) const {
    return MultivariateNormal<T, 2>({1.0, 0.0}, {c[kV0], 0.0, 0.0, c[kV0]});
  }
  template <class T>
  Vector<T, 2> drift(const Vector<T, 2>& x, const Context<T>& c) const {
    return {x[1], -c[kG] * sin(x[0])};
  }
  template <class T>
  Matrix<T, 2, 1> dispersion(const Vector<T, 2>& /*x*/, const Context<T>& c) const {
    return {0.0, sqrt(c[kQ])};
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& c) const {
    return Normal(sin(x[0]), c[kNoiseVar]);
  }
};

struct Lorenz {
  static constexpr auto kName = "lorenz";
  static constexpr auto kEquations =
      "dX1 = sigma (X2 - X1) dt + sqrt(q) dW1\n"
      "dX2 = (X1 (rho - X3) - X2) dt + sqrt(q) dW2\n"
      "dX3 = (X1 X2 - beta X3) dt + sqrt(q) dW3\n"
      "X(t0) ~ N((1, 1, 25), I)\n"
      "y ~ N(X1, noise_var)";
  static constexpr int kStates = 3, kSteps = 200;
  static constexpr double kDt = 0.01;
  enum { kSigma, kRho, kBeta, kQ, kNoiseVar };
  static constexpr std::array kParameters{non_negative("sigma", 10), non_negative("rho", 28),
                                          non_negative("beta", 8.0 / 3), non_negative("q", 1),
                                          positive("noise_var", 1)};

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 3>({1.0, 1.0, 25.0},
                                    {1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0});
  }
  template <class T>
  Vector<T, 3> drift(const Vector<T, 3>& x, const Context<T>& c) const {
    return {c[kSigma] * (x[1] - x[0]), x[0] * (c[kRho] - x[2]) - x[1],
            x[0] * x[1] - c[kBeta] * x[2]};
  }
  template <class T>
  Vector<T, 3> dispersion(const Vector<T, 3>& /*x*/, const Context<T>& c) const {
    return {sqrt(c[kQ]), sqrt(c[kQ]), sqrt(c[kQ])};
  }
  template <class T>
  auto observation(const Vector<T, 3>& x, const Context<T>& c) const {
    return Normal(x[0], c[kNoiseVar]);
  }
};

}  // namespace momenta::models
