// The CUDA engine's own source, as C++.
#define MOMENTA_LINKS_PROGRAMS
#include "tests/cuda/stand_in_cub.hpp"
// These come second, since they need what the stand-in adds to Thrust.
#include "methods_on_host.inc"
// And this last: a job's runner is specialised before the engine calls it.
#include "src/backends/cuda/cuda_engine.cu"

namespace momenta::stand_in {
namespace {

[[maybe_unused]] const auto kGains =
    detail::cuda_backend().gains = [](const Execution& execution, const detail::Workload& work) {
      return detail::gains(execution,
                           controls().always_gains ? detail::Workload{.needs_gpu = true} : work);
    };

}  // namespace
}  // namespace momenta::stand_in
