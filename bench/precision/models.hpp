// Standard test problems, as structs, so that the rivals are compiled for each.
#pragma once

#include "momenta/momenta.hpp"

namespace momenta::precision {

struct Volatility {
  static constexpr auto kName = "volatility";
  static constexpr int kStates = 1, kSteps = 300;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Normal(0.0, 0.0625 / (1 - 0.95 * 0.95));
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(0.95 * x[0], 0.0625);
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(0.0, exp(x[0]));
  }
};

struct Outliers {
  static constexpr auto kName = "outliers";
  static constexpr int kStates = 1, kSteps = 150;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Normal(0.0, 1.0);
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(0.9 * x[0], 0.2);
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return StudentT<T>(3.0, x[0], 0.5);
  }
};

struct Ricker {
  static constexpr auto kName = "ricker";
  static constexpr int kStates = 1, kSteps = 100;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Normal(1.0, 0.25);
  }
  template <class T>
  auto step(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(3.8 + x[0] - exp(x[0]), 0.09);
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Poisson(10 * exp(x[0]));
  }
};

struct SharpWell {
  static constexpr auto kName = "sharp-well";
  static constexpr int kStates = 1, kSteps = 60;
  static constexpr double kDt = 0.2;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Mixture(0.5, Normal(-0.5, 0.05), Normal(0.5, 0.05));
  }
  template <class T>
  Vector<T, 1> drift(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return {x[0] * (1 - 3 * square(x[0]))};
  }
  template <class T>
  Vector<T, 1> dispersion(const Vector<T, 1>& /*x*/, const Context<T>& /*c*/) const {
    return {1.0};
  }
  template <class T>
  auto observation(const Vector<T, 1>& x, const Context<T>& /*c*/) const {
    return Normal(x[0], 0.01);
  }
};

struct Pendulum {
  static constexpr auto kName = "pendulum";
  static constexpr int kStates = 2, kSteps = 40;
  static constexpr double kDt = 0.2;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 2>({2.2, 0.0}, {0.09, 0.0, 0.0, 0.25});
  }
  template <class T>
  Vector<T, 2> drift(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return {x[1], -9.81 * sin(x[0])};
  }
  template <class T>
  Matrix<T, 2, 1> dispersion(const Vector<T, 2>& /*x*/, const Context<T>& /*c*/) const {
    return {0.0, 0.8};
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return Normal(sin(x[0]), 0.1);
  }
};

struct VanDerPol {
  static constexpr auto kName = "van-der-pol";
  static constexpr int kStates = 2, kSteps = 40;
  static constexpr double kDt = 0.6;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 2>({1.0, 0.0}, {0.25, 0.0, 0.0, 0.25});
  }
  template <class T>
  Vector<T, 2> drift(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return {x[1], 2 * (1 - square(x[0])) * x[1] - x[0]};
  }
  template <class T>
  Matrix<T, 2, 1> dispersion(const Vector<T, 2>& /*x*/, const Context<T>& /*c*/) const {
    return {0.0, 0.7};
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return Normal(x[0], 0.5);
  }
};

struct Duffing {
  static constexpr auto kName = "duffing";
  static constexpr int kStates = 2, kSteps = 40;
  static constexpr double kDt = 1;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 2>({0.5, 0.0}, {0.25, 0.0, 0.0, 0.25});
  }
  template <class T>
  Vector<T, 2> drift(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return {x[1], x[0] * (1 - square(x[0])) - 0.3 * x[1]};
  }
  template <class T>
  Matrix<T, 2, 1> dispersion(const Vector<T, 2>& /*x*/, const Context<T>& /*c*/) const {
    return {0.0, 0.5};
  }
  template <class T>
  auto observation(const Vector<T, 2>& x, const Context<T>& /*c*/) const {
    return Normal(x[0], 0.5);
  }
};

struct Lorenz {
  static constexpr auto kName = "lorenz";
  static constexpr int kStates = 3, kSteps = 30;
  static constexpr double kDt = 0.1;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return MultivariateNormal<T, 3>({1.0, 1.0, 25.0},
                                    {1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0});
  }
  template <class T>
  Vector<T, 3> drift(const Vector<T, 3>& x, const Context<T>& /*c*/) const {
    return {10 * (x[1] - x[0]), x[0] * (28 - x[2]) - x[1], x[0] * x[1] - 8.0 / 3 * x[2]};
  }
  template <class T>
  Vector<T, 3> dispersion(const Vector<T, 3>& /*x*/, const Context<T>& /*c*/) const {
    return {1.0, 1.0, 1.0};
  }
  template <class T>
  auto observation(const Vector<T, 3>& x, const Context<T>& /*c*/) const {
    return Normal(x[0], 2.0);
  }
};

/// A chain of five reactions, whose end represses its start.
struct Goodwin {
  static constexpr auto kName = "goodwin";
  static constexpr int kStates = 5, kSteps = 30;
  static constexpr double kDt = 1.5;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Independent(Normal(1.0, 0.1), Normal(1.0, 0.1), Normal(1.0, 0.1), Normal(1.0, 0.1),
                       Normal(1.0, 0.1));
  }
  template <class T>
  Vector<T, 5> drift(const Vector<T, 5>& x, const Context<T>& /*c*/) const {
    return {4 / (1 + square(square(x[4]))) - x[0], x[0] - x[1], x[1] - x[2], x[2] - x[3],
            x[3] - x[4]};
  }
  template <class T>
  Vector<T, 5> dispersion(const Vector<T, 5>& /*x*/, const Context<T>& /*c*/) const {
    return {0.2, 0.2, 0.2, 0.2, 0.2};
  }
  template <class T>
  auto observation(const Vector<T, 5>& x, const Context<T>& /*c*/) const {
    return Normal(x[1], 0.1);
  }
};

/// Lorenz's model of 1996, on a ring of six of which every other is seen.
struct LorenzRing {
  static constexpr auto kName = "lorenz-96";
  static constexpr int kStates = 6, kSteps = 20;
  static constexpr double kDt = 0.1;

  template <class T>
  auto initial(const Context<T>& /*c*/) const {
    return Independent(Normal(2.0, 1.0), Normal(5.0, 1.0), Normal(-1.0, 1.0), Normal(3.0, 1.0),
                       Normal(6.0, 1.0), Normal(0.0, 1.0));
  }
  template <class T>
  Vector<T, 6> drift(const Vector<T, 6>& x, const Context<T>& /*c*/) const {
    Vector<T, 6> rates{};
    for (int i = 0; i < 6; ++i)
      rates[i] = (x[(i + 1) % 6] - x[(i + 4) % 6]) * x[(i + 5) % 6] - x[i] + 8;
    return rates;
  }
  template <class T>
  Vector<T, 6> dispersion(const Vector<T, 6>& /*x*/, const Context<T>& /*c*/) const {
    return {1.0, 1.0, 1.0, 1.0, 1.0, 1.0};
  }
  template <class T>
  auto observation(const Vector<T, 6>& x, const Context<T>& /*c*/) const {
    return Independent(Normal(x[0], 6.0), Normal(x[2], 6.0), Normal(x[4], 6.0));
  }
};

}  // namespace momenta::precision
