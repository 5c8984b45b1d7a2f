// Counter-based variates: what a run draws depends only on the seed, the run and the place in it.
#pragma once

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
  kResampling,
  kBridge,
  kStart,
  kPosterior,
  kLaw,
  kPath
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

/// The counter has no room for the parts of a substep, so each has a key of its own.
MOMENTA_INLINE std::uint64_t seed_of_part(std::uint64_t seed, std::uint64_t part) {
  return seed + part * 0x9E3779B97F4A7C15;
}

/// The whole product of a word's low 32 bits with a factor.
MOMENTA_INLINE std::uint64_t wide_product(std::uint64_t word, std::uint32_t factor) {
  return std::uint64_t{static_cast<std::uint32_t>(word)} * factor;
}

/// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC11). A Word is a 64-bit integer or a register of
/// them, of which only the low 32 bits count.
template <class Word>
MOMENTA_INLINE void philox(std::array<Word, 4>& words, std::uint64_t key) {
  std::uint64_t low = key;
  std::uint64_t high = key >> 32;
  MOMENTA_UNROLL
  for (int round = 0; round < 10; ++round, low += 0x9E3779B9, high += 0xBB67AE85) {
    const Word first = wide_product(words[0], 0xD2511F53);
    const Word second = wide_product(words[2], 0xCD9E8D57);
    words = {(second >> 32) ^ words[1] ^ low, second, (first >> 32) ^ words[3] ^ high, first};
  }
}

/// Two variates for each run, uniform on the open interval (0, 1).
template <class Value, class Word>
MOMENTA_INLINE std::array<Value, 2> draw_uniforms(std::uint64_t seed, Word runs, RandomPlace place,
                                                  std::uint32_t draw) {
  constexpr std::uint64_t kOne = 0x3FF0000000000000;
  constexpr std::uint64_t kKept = 0xFFFFFFC0;  // 26 bits of a word.
  const std::uint64_t tag = static_cast<std::uint32_t>(place.purpose) << 8 | draw << 12;
  std::array<Word, 4> words{runs, (runs >> 32) | tag, (runs & 0) | place.row,
                            (runs & 0) | place.substep};
  philox(words, seed);
  const auto uniform = [](const Word& high, const Word& low) MOMENTA_LAMBDA {
    const Word bits = (high & kKept) << 20 | (low & kKept) >> 6 | kOne;
    return __builtin_bit_cast(Value, bits) - (1 - 0x1p-53);
  };
  return {uniform(words[0], words[1]), uniform(words[2], words[3])};
}

MOMENTA_INLINE std::array<double, 2> draw_uniforms(std::uint64_t seed, std::uint64_t run,
                                                   RandomPlace place, std::uint32_t draw) {
  return draw_uniforms<double, std::uint64_t>(seed, run, place, draw);
}

/// The numbers of the runs in a scalar's lanes. Scalars of several lanes have overloads.
MOMENTA_INLINE std::uint64_t lane_numbers(double /*scalar*/) { return 0; }

/// Two uniform variates become two normal ones (Box and Muller).
template <class T>
MOMENTA_INLINE void make_normal_pair(T& first, T& second) {
  const T radius = sqrt(-2.0 * log(first));
  const T angle = 2 * std::numbers::pi * second;
  first = radius * cos(angle);
  second = radius * sin(angle);
}

}  // namespace momenta::detail
