// What a filter in pieces gives an engine.
#pragma once

#include "momenta/data.hpp"
#include "src/backends/jobs.hpp"
#include "src/methods/pieces/plan.hpp"

namespace momenta::detail {

namespace pieces {
class PathTracer;
}  // namespace pieces

template <>
struct MethodJob<Method::kPieces> {
  const pieces::PiecePlan* plan = nullptr;
  pieces::PieceSettings settings;
  Batch batch{};
  Memory memory = Memory::kHost;  ///< Of the rows' data.

  /// If not null, it takes the smoother's place. The job then has one run, on the CPU.
  pieces::PathTracer* tracer = nullptr;
};
using PieceJob = MethodJob<Method::kPieces>;

}  // namespace momenta::detail
