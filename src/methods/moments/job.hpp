// What the moment filter gives an engine.
#pragma once

#include "kernels/moments/rule_batch.hpp"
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

/// About those of one rule: a factor, and for each state two solves and an eigenproblem.
inline double quadrature_flops(const Shape& shape) {
  return 6.0 * shape.states * shape.basis * shape.basis * shape.basis + shape.nodes;
}

/// About those of one run and step, as bench/operations.cpp counts them: each moment takes some
/// dozens at each node, and one state spends the most on its update.
inline double moment_flops(const Shape& shape, int nodes) {
  return 12e3 + 30.0 * shape.moments * nodes;
}

}  // namespace momenta::detail
