// A back end, as the rest of the library sees it: whole batches in, whole batches out.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "momenta/data.hpp"
#include "momenta/options.hpp"
#include "src/backends/cost.hpp"
#include "src/backends/jobs.hpp"

namespace momenta::detail {

class Engine {
 public:
  virtual ~Engine() = default;

  virtual Backend backend() const = 0;

  /// A job's arrays are on the host, unless it says otherwise. Its outputs come filled with NaN.
  virtual void run(AnyJob job) = 0;

  /// A host copy of an array in Memory::kDevice.
  virtual std::vector<double> fetch(std::span<const double> array) = 0;
};

inline constexpr int kMostThreads = 4096;  ///< More is a mistake, and OpenMP would abort on it.

/// Throws InvalidArgument for a bad `execution`, and BackendError if its back end is absent. It
/// makes no context on a device.
void check_execution(const Execution& execution);

/// Checks the same, and settles `auto`. Work that could gain on no GPU makes no call to CUDA.
Execution for_batch(Execution execution, const Workload& workload);

/// The back end has been settled.
std::unique_ptr<Engine> make_engine(const Execution& execution);

std::unique_ptr<Engine> make_cpu_engine(const Execution& execution);

/// Linking momenta::cuda fills this in before main() starts.
struct CudaBackend {
  int (*device_count)() = nullptr;
  std::string (*why_no_device)() = nullptr;                    ///< As a clause, if that count is 0.
  bool (*gains)(const Execution&, const Workload&) = nullptr;  ///< Whether `auto` should take it.
  std::unique_ptr<Engine> (*make_engine)(const Execution&) = nullptr;
};
CudaBackend& cuda_backend();
inline bool has_cuda() { return cuda_backend().make_engine != nullptr; }

}  // namespace momenta::detail
