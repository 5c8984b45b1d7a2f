// What a filter in pieces gives an engine.
#pragma once

#include "momenta/data.hpp"
#include "src/backends/jobs.hpp"
#include "src/methods/pieces/plan.hpp"

namespace momenta::detail {

template <>
struct MethodJob<Method::kPieces> {
  const pieces::PiecePlan* plan = nullptr;
  pieces::PieceSettings settings;
  Batch batch{};
  Memory memory = Memory::kHost;  ///< Of the rows' data.
};
using PieceJob = MethodJob<Method::kPieces>;

}  // namespace momenta::detail
