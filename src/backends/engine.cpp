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
  return detail::for_batch(execution, {.needs_gpu = true}).backend;
}

namespace detail {

CudaBackend& cuda_backend() {
  static CudaBackend backend;
  return backend;
}

void check_execution(const Execution& execution) {
  if (!(execution.time_limit > 0))
    refuse("time-limit is ", execution.time_limit, ": it must be a positive number of seconds");
  if (execution.threads < 0 || execution.threads > kMostThreads) {
    refuse("threads is ", execution.threads, ": it must be from 1 to ", kMostThreads,
           ", or 0 for all cores");
  }
  if (execution.device < 0) refuse("device is ", execution.device, ": it must not be negative");
  if (execution.backend == Backend::kCpu) return;
  if (execution.backend == Backend::kAuto && execution.device == 0) return;
  const int devices = device_count();
  if (devices == 0 && execution.backend == Backend::kCuda) {
    throw BackendError("backend is cuda, but " + (has_cuda()
                                                      ? cuda_backend().why_no_device()
                                                      : "this program was built without CUDA"));
  }
  if (devices > 0 && execution.device >= devices) {
    refuse("device is ", execution.device, ": it must be below the number of devices, ", devices);
  }
}

Execution for_batch(Execution execution, const Workload& workload) {
  check_execution(execution);
  if (execution.backend != Backend::kAuto) return execution;
  const bool gains = has_cuda() && cuda_backend().gains(execution, workload);
  execution.backend = gains ? Backend::kCuda : Backend::kCpu;
  return execution;
}

std::unique_ptr<Engine> make_engine(const Execution& execution) {
  // OpenMP's threads do not survive a fork, and a child would wait for them for ever. So they are
  // let go before one, and either process makes new ones when it needs them.
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
  return execution.backend == Backend::kCuda ? cuda_backend().make_engine(execution)
                                             : make_cpu_engine(execution);
}

}  // namespace detail
}  // namespace momenta
