// What the Kalman filter gives an engine.
#pragma once

#include "kernels/rows/batch.hpp"
#include "momenta/data.hpp"
#include "src/backends/jobs.hpp"
#include "src/methods/kalman/plan.hpp"

namespace momenta::detail {

template <>
struct MethodJob<Method::kKalman> {
  const KalmanPlan* plan = nullptr;
  IntegrationSettings integration;
  bool smooths = false;           ///< The executor then finds room for Batch::regressions.
  Batch batch{};                  ///< It has one derivative at most.
  Memory memory = Memory::kHost;  ///< Of the rows' data.

  std::size_t passes() const { return smooths ? 2 : 1; }
};
using KalmanJob = MethodJob<Method::kKalman>;

/// About those of one run and row.
inline double kalman_flops(int states) { return 1500 + 4.0 * states * states * states; }

}  // namespace momenta::detail
