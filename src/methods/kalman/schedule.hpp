// The Kalman filter and its smoother, as stages over a batch. Either executor runs this.
#pragma once

#include "kernels/kalman/stages.hpp"

namespace momenta::detail {

/// `rows` is the length of the longest run.
template <class Real>
void run_kalman(auto& executor, KalmanWorkspace<Real>& w, std::size_t rows) {
  executor.map(BeginKalmanRuns{}, w);
  for (std::size_t k = 0; k < rows; ++k) {
    executor.map(FilterKalmanRow{k}, w);
    executor.report(1);
  }
  executor.map(EndRuns{}, w);
  if constexpr (!HasDerivatives<Real>) {
    for (std::size_t k = w.batch.regressions != nullptr ? rows : 0; k-- > 0;) {
      executor.map(SmoothKalmanRow{k}, w);
      executor.report(1);
    }
  }
}

}  // namespace momenta::detail
