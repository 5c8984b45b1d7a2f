// The CUDA executor: a chunk of runs, resident on the device for all its steps.
//
// Every kernel is one thrust::for_each_n over runs × items, with neighbouring threads on
// neighbouring runs. Reductions are slices summed in a fixed order inside such launches, as
// Thrust's own would allocate and wait on every call.
#pragma once

#include <thrust/execution_policy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/system_error.h>

#include <cstddef>
#include <cuda/atomic>

#include "kernels/workspace.hpp"
#include "src/cuda/runtime.hpp"
#include "src/cuda/solver.hpp"

namespace momenta::detail {

template <class Work, class Kernel>
struct OnRuns {
  Work w;
  Kernel kernel;

  MOMENTA_HD void operator()(std::size_t index) const { kernel(w, Thread{index}); }
};

template <class Work, class Kernel>
struct OnItems {
  Work w;
  Kernel kernel;
  std::size_t runs;

  MOMENTA_HD void operator()(std::size_t index) const {
    kernel(w, Thread{index % runs}, static_cast<int>(index / runs));
  }
};

/// Each question has a new token, so the answer needs no clearing.
template <class Kernel>
struct Answer {
  Kernel kernel;
  unsigned* answer;
  unsigned token;

  template <class Work>
  MOMENTA_HD void operator()(const Work& w, Thread thread) const {
    if (!kernel(w, thread)) return;
    cuda::atomic_ref<unsigned, cuda::thread_scope_device>(*answer).store(
        token, cuda::memory_order_relaxed);
  }
};

struct PointAtMatrices {
  MatrixBatch batch;

  MOMENTA_HD void operator()(const Workspace<double>& w, Thread thread, int axis) const {
    batch.gram_pointers[axis * batch.runs + thread.index] = w.gram(thread);
    batch.hankel_pointers[axis * batch.runs + thread.index] = w.hankel(thread, axis);
  }
};

/// The eigensolvers promise nothing for a matrix that overflowed, so its run fails before them.
struct ReplaceNonFinite {
  MOMENTA_HD void operator()(const Workspace<double>& w, Thread thread) const {
    const int entries = w.shape.basis * w.shape.basis;
    for (int axis = 0; axis < w.shape.states; ++axis) {
      double* matrix = w.hankel(thread, axis);
      double size = 0;
      for (int k = 0; k < entries; ++k) size += abs(matrix[k]);
      if (is_finite(size)) continue;
      for (int k = 0; k < entries; ++k) matrix[k] = 0;
      w.fail(thread, true, Status::kNoConvergence);
    }
  }
};

class CudaExecutor {
 public:
  /// `answer` is a zeroed word on the device, and `reply` a pinned one on the host. `solver` may be
  /// null if there will be no matrices.
  CudaExecutor(const Stream& stream, Solver* solver, std::size_t runs, unsigned* answer,
               unsigned* reply)
      : stream_(stream), solver_(solver), runs_(runs), answer_(answer), reply_(reply) {}

  template <class Work, class Kernel>
  void for_each(const Work& w, const Kernel& kernel) const {
    launch(runs_, OnRuns<Work, Kernel>{w, kernel});
  }

  template <class Work, class Kernel>
  void for_each(const Work& w, int items, const Kernel& kernel) const {
    launch(runs_ * items, OnItems<Work, Kernel>{w, kernel, runs_});
  }

  template <class Work, class Kernel>
  bool any(const Work& w, const Kernel& kernel) {
    for_each(w, Answer<Kernel>{kernel, answer_, ++token_});
    stream_.download(reply_, answer_, 1);
    stream_.wait();
    return *reply_ == token_;
  }

  void cholesky(const Workspace<double>& /*w*/) const { solver_->cholesky(); }
  void congruence(const Workspace<double>& /*w*/) const { solver_->congruence(); }

  void eigendecompose(const Workspace<double>& w) const {
    for_each(w, ReplaceNonFinite{});
    solver_->eigendecompose();
  }

 private:
  template <class Function>
  void launch(std::size_t count, const Function& function) const {
    if (count == 0) return;
    try {
      thrust::for_each_n(thrust::cuda::par_nosync.on(stream_.get()),
                         thrust::counting_iterator<std::size_t>(0), count, function);
    } catch (const thrust::system_error& error) {
      check(static_cast<cudaError_t>(error.code().value()), "a kernel launch");
      throw;
    }
  }

  const Stream& stream_;
  Solver* solver_;
  std::size_t runs_;
  unsigned* answer_;
  unsigned* reply_;
  unsigned token_ = 0;
};

}  // namespace momenta::detail
