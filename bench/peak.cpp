#include "bench/peak.hpp"

#include <benchmark/benchmark.h>

#include "kernels/program/interpreter.hpp"
#include "kernels/scalar/pack.hpp"

namespace momenta::bench {

double fused_multiply_adds() {
  constexpr int kChains = 8;  // Two units with a latency of four cycles.
  constexpr int kTurns = 1'000'000;
  std::array<simd::Pack, kChains> sums{};
  for (int j = 0; j < kChains; ++j) sums[j] = j;
  for (int turn = 0; turn < kTurns; ++turn) {
    detail::unrolled<kChains>([&](int j) { sums[j] = sums[j] * 0.999 + 0.5; });
  }
  simd::Pack total = 0;
  detail::unrolled<kChains>([&](int j) { total += sums[j]; });
  benchmark::DoNotOptimize(detail::most(total));
  return 2.0 * simd::Pack::kLanes * kChains * kTurns;
}

}  // namespace momenta::bench
