// What the moment filter gives an engine.
#pragma once

#include "kernels/quadrature/batch.hpp"
#include "momenta/data.hpp"
#include "src/backends/jobs.hpp"
#include "src/methods/moments/plan.hpp"

namespace momenta::detail {

template <>
struct MethodJob<Method::kMoments> {
  const MomentPlan* plan = nullptr;
  Settings settings;
  Batch batch{};                  ///< Derivatives need one state.
  Memory memory = Memory::kHost;  ///< Of the rows' data.
};
using MomentJob = MethodJob<Method::kMoments>;

/// Algorithm 1 by itself.
struct QuadratureJob {
  Shape shape;
  QuadratureSettings settings;
  RuleBatch batch;
};

}  // namespace momenta::detail
