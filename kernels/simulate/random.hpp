// Counter-based variates: what a run draws depends only on the seed, the run and the place in it.
#pragma once

#include <Random123/philox.h>

#include <array>
#include <cstdint>

#include "kernels/scalar/scalar.hpp"

namespace momenta::detail {

enum class Purpose : std::uint32_t {
  kInitial,
  kTransition,
  kObservation,
  kInput,
  kResidual,
  kResampling
};

// What the counter has room for.
inline constexpr std::uint64_t kMostRandomRuns = std::uint64_t{1} << 40;
inline constexpr std::uint64_t kMostRandomRows = std::uint64_t{1} << 32;
inline constexpr int kMostRandomDraws = 1 << 20;

struct RandomPlace {
  Purpose purpose;
  std::uint64_t row;
  std::uint64_t substep = 0;
};

/// Two variates, uniform on the open interval (0, 1).
MOMENTA_INLINE std::array<double, 2> draw_uniforms(std::uint64_t seed, std::uint64_t run,
                                                   RandomPlace place, std::uint32_t draw) {
  const auto low = [](std::uint64_t word) { return static_cast<std::uint32_t>(word); };
  const philox4x32_ctr_t counter{
      {low(run), low(run >> 32) | static_cast<std::uint32_t>(place.purpose) << 8 | draw << 12,
       low(place.row), low(place.substep)}};
  const philox4x32_key_t key{{low(seed), low(seed >> 32)}};
  const philox4x32_ctr_t bits = philox4x32(counter, key);
  const auto uniform = [](std::uint32_t high, std::uint32_t rest) {  // 52 bits, and a last half.
    return static_cast<std::int32_t>(high >> 6) * 0x1p-26 +
           (static_cast<std::int32_t>(rest >> 6) + 0.5) * 0x1p-52;
  };
  return {uniform(bits.v[0], bits.v[1]), uniform(bits.v[2], bits.v[3])};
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
