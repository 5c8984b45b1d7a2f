// Counter-based variates: what a run draws depends only on the seed, the run and the place in it.
#pragma once

#include <Random123/philox.h>

#include <array>
#include <cstdint>

#include "kernels/scalar.hpp"

namespace momenta::detail {

enum class Purpose : std::uint64_t { kInitial, kTransition, kObservation, kInput, kResidual };

struct RandomPlace {
  Purpose purpose;
  std::uint64_t row;
  std::uint64_t substep = 0;
};

inline constexpr int kUniformsPerDraw = 4;

/// Uniform on the open interval (0, 1).
MOMENTA_INLINE std::array<double, kUniformsPerDraw> draw_uniforms(std::uint64_t seed,
                                                                  std::uint64_t run,
                                                                  RandomPlace place,
                                                                  std::uint64_t draw) {
  const philox4x64_ctr_t counter{
      {static_cast<std::uint64_t>(place.purpose), place.row, place.substep, draw}};
  const philox4x64_key_t key{{seed, run}};
  const philox4x64_ctr_t bits = philox4x64(counter, key);
  std::array<double, kUniformsPerDraw> uniforms{};
  for (int k = 0; k < kUniformsPerDraw; ++k) {
    uniforms[k] = (static_cast<double>(static_cast<std::int64_t>(bits.v[k] >> 12)) + 0.5) * 0x1p-52;
  }
  return uniforms;
}

/// Two uniform variates become two normal ones (Box and Muller).
template <class T>
MOMENTA_INLINE void make_normal_pair(T& first, T& second) {
  const T radius = sqrt(-2.0 * log(first));
  const T angle = 2 * std::numbers::pi * second;
  first = radius * cos(angle);
  second = radius * sin(angle);
}

}  // namespace momenta::detail
