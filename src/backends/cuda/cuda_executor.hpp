// The CUDA executor of a schedule on the host: each stage is a launch, with a thread for each run.
#pragma once

#include "kernels/scalar/run.hpp"
#include "src/backends/cuda/launch.hpp"
#include "src/backends/watch.hpp"

namespace momenta::detail {

/// A kernel that holds its first view. Each thread works on a copy, which owns nothing.
template <class Kernel, class View>
struct WithView {
  Kernel kernel;
  View view;

  template <class... Views>
  MOMENTA_INLINE void operator()(Thread thread, Views&... later) const {
    View own = view;
    kernel(thread, own, later...);
  }
};

template <class Kernel>
struct OnThread {
  Kernel kernel;

  MOMENTA_HD void operator()(std::size_t run) const { kernel(Thread{run}); }
};

struct CudaExecutor {
  const Stream& stream;
  std::size_t runs;
  Watch& watch;
  std::size_t rows_done = 0;

  template <class Kernel>
  void for_each(const Kernel& kernel) const {
    launch_threads(stream, runs, OnThread<Kernel>{kernel});
  }

  template <class Kernel, class View>
  void for_each(const Kernel& kernel, const View& view, const auto&... later) const {
    for_each(WithView<Kernel, View>{kernel, view}, later...);
  }

  /// The host runs ahead of the device, so it waits now and then if the caller is watching.
  void report(int rows) {
    constexpr std::size_t kRowsAhead = 256;
    if (watch.is_watched() && (rows_done += rows) % kRowsAhead == 0) stream.wait();
    watch.report(rows * runs);
  }
};

}  // namespace momenta::detail
