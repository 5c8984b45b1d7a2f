#include "src/methods/moments/cpu.hpp"

namespace momenta::detail {

// Threads that would have no tile take some of the derivatives. They go in pairs: the value is most
// of the cost of one, and the compiler rounds a lone one differently.
void differentiate_tiles(const MomentJob& job, const Execution& execution) {
  const Batch& all = job.batch;
  const std::size_t tiles = std::max<std::size_t>(Tiling{all.runs}.count(), 1);
  const int threads_a_tile =
      std::max(1, team_for(tiles * all.derivatives, execution.threads) / static_cast<int>(tiles));
  const int each = threads_a_tile > 1 ? std::min(2, all.derivatives) : all.derivatives;
  std::vector<Batch> parts((all.derivatives + each - 1) / each, all);
  std::vector<double> summaries((parts.size() - 1) * all.runs * kSummarySize);
  for (int part = 0; part < std::ssize(parts); ++part) {
    Batch& batch = parts[part];
    batch.derivatives = std::min(each, all.derivatives - part * each);
    std::copy_n(all.by.begin() + part * each, batch.derivatives, batch.by.begin());
    if (part > 0) batch.summaries = &summaries[(part - 1) * all.runs * kSummarySize];
  }
  switch (each) {
#ifndef MOMENTA_CHECKED  // Each size takes minutes to compile there.
    case 1: filter_tiles<dual::Dual<simd::Pack, 1>>(job, parts, execution); break;
    case 2: filter_tiles<dual::Dual<simd::Pack, 2>>(job, parts, execution); break;
#endif
    default: filter_tiles<dual::Dual<simd::Pack, kMaxDerivatives>>(job, parts, execution);
  }
  for (int part = 1; part < std::ssize(parts); ++part) {
    for (std::size_t at = kSlopes; at < all.runs * kSummarySize; at += kSummarySize)
      std::copy_n(parts[part].summaries + at, parts[part].derivatives,
                  all.summaries + at + part * each);
  }
}

}  // namespace momenta::detail
