// Lists the runs of a selection, by CUB, with no wait.
#pragma once

#ifdef __CUDACC__
#include <cub/device/device_select.cuh>
#endif

#include "kernels/runs/outcome.hpp"
#include "src/backends/cuda/device.hpp"
#include "src/backends/cuda/launch.hpp"

namespace momenta::detail {

/// A pair is listed whole, if either of its runs is selected.
template <class Real>
struct IsListed {
  Selection<Real> selection;
  bool paired;

  MOMENTA_HD bool operator()(int run) const {
    const auto index = static_cast<std::size_t>(run);
    return selection(Thread{index}) || (paired && selection(Thread{index ^ 1}));
  }
};

/// Fills the selection's list in order, and leaves its length in `count`, on the device.
template <class Real>
void list_runs(CudaDevice& device, const Selection<Real>& selection, std::size_t runs, bool paired,
               int* count) {
  device.call_cub("cub::DeviceSelect", [&](void* scratch, std::size_t& bytes) {
    return cub::DeviceSelect::If(scratch, bytes, thrust::counting_iterator<int>(0),
                                 selection.list(), count, static_cast<int>(runs),
                                 IsListed<Real>{selection, paired}, device.stream().get());
  });
}

}  // namespace momenta::detail
