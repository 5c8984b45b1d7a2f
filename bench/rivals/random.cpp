#include "bench/rivals/random.hpp"

#include <Random123/threefry.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <random>
#include <vector>

namespace momenta::rivals {

// Threefry only adds, rotates and xors, so the compiler vectorises this loop over the counters.
void Random::fill_uniform(Block& block) {
  constexpr int kRounds = 13;  // Its authors found 12 enough to pass BigCrush.
  constexpr int kWords = 4;
  constexpr int kCalls = kBlock / kWords;
  constexpr auto kOne = std::bit_cast<std::uint64_t>(1.0);
  const threefry4x64_key_t key{{seed_}};
  const std::uint64_t first = counter_;
  for (int i = 0; i < kCalls; ++i) {
    const threefry4x64_ctr_t bits = threefry4x64_R(kRounds, {{first + i}}, key);
    for (int word = 0; word < kWords; ++word) {
      block.values[word * kCalls + i] =
          std::bit_cast<double>(kOne | bits.v[word] >> 12) - (1 - 0x1p-53);
    }
  }
  counter_ += kCalls;
  block.used = 0;
}

// Box and Muller.
void Random::fill_normal(Block& block) {
  fill_uniform(block);
  for (int i = 0; i < kBlock / 2; i += Pack::kLanes) {
    double* const first = &block.values[i];
    double* const second = &block.values[kBlock / 2 + i];
    const Pack radius = sqrt(-2 * log(Pack::load(first)));
    const Pack angle = (Pack::load(second) - 0.5) * (2 * std::numbers::pi);
    (radius * sin(angle)).store(first);
    (radius * cos(angle)).store(second);
  }
}

// The quantiles of even steps, shuffled, have the normal law's moments more nearly than a sample.
const double* Random::table() {
  static const std::vector<double> all = [] {
    constexpr int kSize = 1 << kTableBits;
    std::vector<double> values(kSize + Pack::kLanes);
    double x = 0;
    for (int k = 0; k < kSize / 2; ++k) {
      for (int turn = 0; turn < 8; ++turn)  // Newton's, from the last.
        x += ((k + 0.5) * 2 / kSize - std::erf(x / std::numbers::sqrt2)) *
             std::sqrt(std::numbers::pi / 2) * std::exp(x * x / 2);
      values[2 * k] = x;
      values[2 * k + 1] = -x;
    }
    std::shuffle(values.begin(), values.begin() + kSize, std::mt19937(1));  // NOLINT(cert-msc*)
    std::copy_n(values.begin(), Pack::kLanes, values.begin() + kSize);
    return values;
  }();
  return all.data();
}

}  // namespace momenta::rivals
