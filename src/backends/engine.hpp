// A back end, as the rest of the library sees it: whole batches in, whole batches out.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "kernels/quadrature/batch.hpp"
#include "momenta/data.hpp"
#include "momenta/options.hpp"
#include "src/program/plan.hpp"

namespace momenta::detail {

struct FilterJob {
  const FilterPlan* plan = nullptr;
  Settings settings;

  /// Its arrays are on the host, but for the stash, and for the rows' data if `memory` says so. The
  /// outputs for rows come filled with NaN, and are asked for only if the runs' rows follow one
  /// another. Derivatives need one state.
  Batch batch;
  Memory memory = Memory::kHost;
};

struct PieceJob {
  const PiecePlan* plan = nullptr;
  PieceSettings settings;
  PieceBatch batch;  ///< Its arrays are on the host, and otherwise as in FilterJob.
};

struct QuadratureJob {
  Shape shape;
  QuadratureSettings settings;
  RuleBatch batch;  ///< Its arrays are on the host.
};

class Engine {
 public:
  virtual ~Engine() = default;

  virtual Backend backend() const = 0;
  virtual void filter(const FilterJob& job) = 0;
  virtual void filter(const PieceJob& job) = 0;
  virtual void quadrature(const QuadratureJob& job) = 0;

  /// The arrays are on the host, and the outputs come filled with NaN.
  virtual void simulate(const SimulationPlan& plan, const Paths& paths) = 0;

  /// Memory for Batch::stash.
  virtual std::shared_ptr<double> allocate(std::size_t count) = 0;

  /// A copy of such memory.
  virtual std::shared_ptr<double> duplicate(std::span<const double> stash) = 0;

  /// A host copy of an array in Memory::kDevice.
  virtual std::vector<double> fetch(std::span<const double> array) = 0;
};

/// Throws InvalidArgument for a bad `execution`, and BackendError if its back end is absent.
std::unique_ptr<Engine> make_engine(const Execution& execution);

/// With `auto` settled for a batch of so many runs. Data on a device is filtered there.
Execution for_batch(Execution execution, std::size_t runs, Memory memory = Memory::kHost);

std::unique_ptr<Engine> make_cpu_engine(const Execution& execution);

/// Linking momenta::cuda fills this in before main() starts.
struct CudaBackend {
  int (*device_count)() = nullptr;
  bool (*suits)(int device, std::size_t runs) = nullptr;  ///< Whether `auto` should take it.
  std::unique_ptr<Engine> (*make_engine)(const Execution&) = nullptr;
};
CudaBackend& cuda_backend();

/// The doubles that a run needs in Batch::stash.
std::size_t stash_size(const FilterPlan& plan, const Settings& settings);

}  // namespace momenta::detail
