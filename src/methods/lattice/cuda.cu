// A lattice grows by a few hundred nodes at a time, which is too little for a device.
#include "src/backends/engine.hpp"
#include "src/methods/lattice/job.hpp"

namespace momenta::detail {

template <>
void run_on_cuda(const LatticeJob& job, CudaDevice& /*device*/) {
  make_cpu_engine(job.options.execution)->run(&job);
}

}  // namespace momenta::detail
