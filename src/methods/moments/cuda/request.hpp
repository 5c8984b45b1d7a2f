// What a GPU thread may stop for.
#pragma once

#include <array>
#include <type_traits>

#include "kernels/program/machine.hpp"

namespace momenta::detail {

enum class Request : int {
  kNone,
  kSweep,   ///< Slices that run the model's programs,
  kReduce,  ///< and the others.
  kSolve,
};

/// For a kernel in slices that has these views.
template <class Real, class... Views>
inline constexpr Request kRequestFor = (std::is_same_v<Views, Machine<Real>> || ...)
                                           ? Request::kSweep
                                           : Request::kReduce;

/// The launches that serve requests, in the order in which a usual row makes them. A team whose
/// request is another lets some go by. RunOn comes before each, and the one wait before the
/// solvers.
inline constexpr std::array kRound{Request::kSweep, Request::kSweep, Request::kSolve,
                                   Request::kReduce, Request::kReduce};

}  // namespace momenta::detail
