// What an engine can be given. It knows these by name alone: a job's owner defines it, and how each
// executor runs it.
#pragma once

#include <array>
#include <utility>
#include <variant>

#include "momenta/options.hpp"

namespace momenta::detail {

/// Every method, in the order in which `auto` tries them. Each has a folder of src/methods.
inline constexpr std::array kMethods{
    Method::kKalman, Method::kLattice, Method::kMoments, Method::kMesh, Method::kPieces,
};

template <Method>
struct MethodJob;
struct QuadratureJob;
struct SimulationJob;

template <std::size_t... K>
std::variant<const QuadratureJob*, const SimulationJob*, const MethodJob<kMethods[K]>*...> any_job(
    std::index_sequence<K...>);

using AnyJob = decltype(any_job(std::make_index_sequence<kMethods.size()>()));

class CudaDevice;

/// A job's owner specialises these, in files that are compiled once for each such executor.
template <class Job>
void run_on_cpu(const Job& job, const Execution& execution);
template <class Job>
void run_on_cuda(const Job& job, CudaDevice& device);

}  // namespace momenta::detail
