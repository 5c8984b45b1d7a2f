#include "src/engine/cpu_tiles.hpp"

namespace momenta::detail {

void differentiate_tiles(const FilterJob& job, int threads) {
  switch (job.batch.derivatives) {
    case 1: return filter_tiles<dual::Dual<simd::Pack, 1>>(job, threads);
    case 2: return filter_tiles<dual::Dual<simd::Pack, 2>>(job, threads);
    default: return filter_tiles<dual::Dual<simd::Pack, kMaxDerivatives>>(job, threads);
  }
}

}  // namespace momenta::detail
