// Richardson's rule. A chain's error goes as the square of its gaps, so with f' from gaps twice as
// wide, f + (f - f') / 3 has none of that order.
#pragma once

#include <algorithm>
#include <cmath>

#include "momenta/more_laws.hpp"
#include "src/methods/runs.hpp"

namespace momenta::detail {

inline void improve(double& value, double coarse) { value += (value - coarse) / 3; }

/// Of the runs that both levels took to their ends. A variance goes by its logarithm, and so stays
/// positive.
inline void extrapolate(FilterResult& fine, const FilterResult& coarse, const Runs& runs,
                        const Range& range) {
  for (std::size_t run = 0; run < runs.count(); ++run) {
    if (!fine.runs[run].ok() || !coarse.runs[run].ok()) continue;
    improve(fine.runs[run].log_likelihood, coarse.runs[run].log_likelihood);
    for (std::size_t k = runs.offsets()[run]; k < runs.offsets()[run + 1]; ++k) {
      if (!fine.log_likelihoods.empty())
        improve(fine.log_likelihoods[k], coarse.log_likelihoods[k]);
      if (!fine.means.empty()) {
        const double step = fine.means[k] - coarse.means[k];
        const double mean = fine.means[k] + (range.is_circle ? wrapped(step) : step) / 3;
        fine.means[k] =
            range.is_circle ? wrapped(mean) : std::clamp(mean, range.lower, range.upper);
      }
      if (!fine.covariances.empty() && coarse.covariances[k] > 0)
        fine.covariances[k] *= std::cbrt(fine.covariances[k] / coarse.covariances[k]);
    }
  }
}

}  // namespace momenta::detail
