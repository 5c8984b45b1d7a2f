// A population that grows logistically under noise, and is counted with a trap.
#pragma once

#include <momenta/momenta.hpp>

struct LogisticGrowth {
  static constexpr int kStates = 1;  // The logarithm of the population.
  enum { kRate, kCapacity, kNoise };
  static constexpr std::array kParameters{momenta::positive("rate", 1),
                                          momenta::positive("capacity", 50),
                                          momenta::positive("noise", 0.3)};
  template <class T>
  auto initial(const momenta::Context<T>& /*c*/) const {
    return momenta::Normal(1.0, 0.25);
  }
  template <class T>
  momenta::Vector<T, 1> drift(const momenta::Vector<T, 1>& x, const momenta::Context<T>& c) const {
    return {c[kRate] * (1 - exp(x[0]) / c[kCapacity])};
  }
  template <class T>
  auto dispersion(const momenta::Vector<T, 1>& /*x*/, const momenta::Context<T>& c) const {
    return momenta::Vector<T, 1>{c[kNoise]};
  }
  template <class T>
  auto observation(const momenta::Vector<T, 1>& x, const momenta::Context<T>& /*c*/) const {
    return momenta::Poisson(0.1 * exp(x[0]));
  }
};
