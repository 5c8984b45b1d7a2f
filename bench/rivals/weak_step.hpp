// One step of a diffusion that needs no derivatives: a variant of Platen's explicit scheme of weak
// order 2 (Kloeden and Platen, section 15.1). With a constant dispersion it is Heun's method. It
// leaves out the Lévy areas, so its order falls to 1 if the noises do not commute.
#pragma once

#include <cmath>
#include <cstddef>
#include <type_traits>

#include "bench/rivals/stepping.hpp"

namespace momenta::rivals {

/// b w, for a dispersion b given by its diagonal.
template <class T, std::size_t Size>
Vector<T, Size> disperse(Vector<T, Size> diagonal, const Vector<T, Size>& noise) {
  for (std::size_t i = 0; i < Size; ++i) diagonal[i] *= noise[i];
  return diagonal;
}

template <class T, std::size_t Size, std::size_t Noises>
Vector<T, Size> disperse(const Matrix<T, Size, Noises>& dispersion,
                         const Vector<T, Noises>& noise) {
  Vector<T, Size> result{};
  for (std::size_t i = 0; i < Size; ++i) {
    for (std::size_t j = 0; j < Noises; ++j) result[i] += dispersion[i][j] * noise[j];
  }
  return result;
}

/// Independent standard normals, one for each column of a dispersion.
template <class T, std::size_t Size>
Vector<T, Size> noise_for(const Vector<T, Size>& /*diagonal*/, auto& random) {
  Vector<T, Size> noise{};
  for (T& entry : noise) entry = random.normal();
  return noise;
}

template <class T, std::size_t Size, std::size_t Noises>
Vector<T, Noises> noise_for(const Matrix<T, Size, Noises>& dispersion, auto& random) {
  return noise_for(dispersion[0], random);
}

/// x' = x + ½ (a(x) + a(x + a h + b ξ √h)) h + b ξ √h + ¼ √h Σ_r Σ_± (b(x_r±) - b) (ξ ± (ξ_r ξ -
/// e_r)), where x_r± = x + a h / m ± b e_r √h probes the dispersion along each of the m noises.
template <class M, class T>
Vector<T, M::kStates> weak_step(const M& model, const Vector<T, M::kStates>& x, double dt,
                                const Context<T>& context, auto& random) {
  const double root = std::sqrt(dt);
  const auto drift = model.drift(x, context);
  const auto dispersion = model.dispersion(x, context);
  const auto noise = noise_for(dispersion, random);
  const auto kick = disperse(dispersion, noise);
  const auto euler = plus(plus(x, dt, drift), root, kick);
  auto next = plus(euler, dt / 2, plus(model.drift(euler, context), -1, drift));

  const auto centre = plus(x, dt / noise.size(), drift);
  for (std::size_t r = 0; r < noise.size(); ++r) {
    std::remove_const_t<decltype(noise)> unit{};
    unit[r] = 1;
    auto product = noise;
    for (T& entry : product) entry *= noise[r];
    product[r] -= 1;
    for (const double sign : {-1, 1}) {
      const auto probe = plus(centre, sign * root, disperse(dispersion, unit));
      next = plus(next, root / 4,
                  disperse(model.dispersion(probe, context), plus(noise, sign, product)));
    }
    next = plus(next, -root / 2, kick);  // The two terms in b sum to this.
  }
  return next;
}

/// The drift alone, by the midpoint rule.
template <class M, class T>
Vector<T, M::kStates> drift_step(const M& model, const Vector<T, M::kStates>& x, double dt,
                                 const Context<T>& context) {
  return plus(x, dt, model.drift(plus(x, dt / 2, model.drift(x, context)), context));
}

/// The noise alone, which is exact if the dispersion is free of the state.
template <class M, class T>
Vector<T, M::kStates> noise_step(const M& model, const Vector<T, M::kStates>& x, double dt,
                                 const Context<T>& context, auto& random) {
  const auto dispersion = model.dispersion(x, context);
  return plus(x, std::sqrt(dt), disperse(dispersion, noise_for(dispersion, random)));
}

}  // namespace momenta::rivals
