#include "src/backends/cpu/cpu_tiles.hpp"

namespace momenta::detail {

void differentiate_tiles(const FilterJob& job, const Execution& execution) {
  switch (job.batch.derivatives) {
    case 1: return filter_tiles<dual::Dual<simd::Pack, 1>>(job, execution);
    case 2: return filter_tiles<dual::Dual<simd::Pack, 2>>(job, execution);
    default: return filter_tiles<dual::Dual<simd::Pack, kMaxDerivatives>>(job, execution);
  }
}

}  // namespace momenta::detail
