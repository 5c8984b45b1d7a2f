#include "src/backends/engine.hpp"

#include <omp.h>
#include <pthread.h>

#include "src/text/message.hpp"

namespace momenta {

int device_count() {
  const detail::CudaBackend& cuda = detail::cuda_backend();
  return cuda.device_count == nullptr ? 0 : cuda.device_count();
}

Backend resolve_backend(const Execution& execution) {
  constexpr int kMostThreads = 4096;  // More is a mistake, and OpenMP would abort on it.
  if (execution.threads < 0 || execution.threads > kMostThreads) {
    detail::refuse("threads is ", execution.threads, ": it must be from 1 to ", kMostThreads,
                   ", or 0 for all cores");
  }
  if (execution.device < 0)
    detail::refuse("device is ", execution.device, ": it must not be negative");
  if (execution.backend == Backend::kCpu) return Backend::kCpu;
  const int devices = device_count();
  if (devices == 0) {
    if (execution.backend == Backend::kAuto) return Backend::kCpu;
    throw BackendError(detail::cuda_backend().make_engine == nullptr
                           ? "backend is cuda, but this program was built without CUDA"
                           : "backend is cuda, but no CUDA device was found");
  }
  if (execution.device >= devices) {
    detail::refuse("device is ", execution.device, ": it must be below the number of devices, ",
                   devices);
  }
  const bool declines = execution.backend == Backend::kAuto &&
                        !detail::cuda_backend().suits(execution.device, SIZE_MAX);
  return declines ? Backend::kCpu : Backend::kCuda;
}

namespace detail {

CudaBackend& cuda_backend() {
  static CudaBackend backend;
  return backend;
}

Execution for_batch(Execution execution, std::size_t runs, Memory memory) {
  const bool is_small = execution.backend == Backend::kAuto && memory == Memory::kHost &&
                        execution.device >= 0 && execution.device < device_count() &&
                        !cuda_backend().suits(execution.device, runs);
  if (is_small) execution.backend = Backend::kCpu;
  execution.backend = resolve_backend(execution);
  return execution;
}

std::unique_ptr<Engine> make_engine(const Execution& execution) {
  // OpenMP's threads do not survive a fork, and a child would wait for them for ever. So they are
  // let go before one, and either process makes new ones when it needs them.
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
  return resolve_backend(execution) == Backend::kCuda ? cuda_backend().make_engine(execution)
                                                      : make_cpu_engine(execution);
}

}  // namespace detail
}  // namespace momenta
