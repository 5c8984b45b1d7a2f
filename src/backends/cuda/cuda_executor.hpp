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
#include <type_traits>

#include "kernels/quadrature/gram.hpp"
#include "src/backends/cuda/runtime.hpp"
#include "src/backends/cuda/solver.hpp"
#include "src/backends/watch.hpp"

namespace momenta::detail {

/// Copies of a kernel's views, which go to the device with it.
template <class... Views>
struct Bound {
  template <class Call, class... Earlier>
  MOMENTA_INLINE void apply(Call call, Earlier&... earlier) const {
    call(earlier...);
  }
};

template <class First, class... Rest>
struct Bound<First, Rest...> {
  mutable std::remove_const_t<First> first;
  Bound<Rest...> rest;

  explicit Bound(First& head, Rest&... tail) : first(head), rest(tail...) {}

  template <class Call, class... Earlier>
  MOMENTA_INLINE void apply(Call call, Earlier&... earlier) const {
    rest.apply(call, earlier..., static_cast<First&>(first));
  }
};

template <class Kernel, class... Views>
struct OnRuns {
  Kernel kernel;
  Bound<Views...> views;

  MOMENTA_HD void operator()(std::size_t index) const {
    const Thread thread{index};
    views.apply(kernel, thread);
  }
};

template <class Kernel, class... Views>
struct OnItems {
  Kernel kernel;
  Bound<Views...> views;
  std::size_t runs;

  MOMENTA_HD void operator()(std::size_t index) const {
    const Thread thread{index % runs};
    const int item = static_cast<int>(index / runs);
    views.apply(kernel, thread, item);
  }
};

/// Each question has a new token, so the answer needs no clearing.
template <class Kernel>
struct Answer {
  Kernel kernel;
  unsigned* answer;
  unsigned token;

  template <class... Views>
  MOMENTA_HD void operator()(Thread thread, Views&... views) const {
    if (!kernel(thread, views...)) return;
    cuda::atomic_ref<unsigned, cuda::thread_scope_device>(*answer).store(
        token, cuda::memory_order_relaxed);
  }
};

struct PointAtMatrices {
  MOMENTA_HD void operator()(Thread thread, int axis, Matrices<double>& matrices,
                             MatrixBatch& batch) const {
    batch.gram_pointers[axis * batch.runs + thread.index] = matrices.gram(thread).data;
    batch.hankel_pointers[axis * batch.runs + thread.index] = matrices.hankel(thread, axis).data;
  }
};

/// The eigensolvers promise nothing for a matrix that overflowed, so its run fails before them.
struct ReplaceNonFinite {
  Axes which;

  MOMENTA_HD void operator()(Thread thread, Matrices<double>& matrices,
                             Outcome<double>& outcome) const {
    const int entries = matrices.size * matrices.size;
    for (int axis = which.first; axis < which.end; ++axis) {
      const Span<double> matrix = matrices.hankel(thread, axis);
      double size = 0;
      for (int k = 0; k < entries; ++k) size += abs(matrix[k]);
      if (is_finite(size)) continue;
      for (int k = 0; k < entries; ++k) matrix[k] = 0;
      outcome.fail(thread, true, Status::kNoConvergence);
    }
  }
};

class CudaExecutor {
 public:
  /// `answer` is a zeroed word on the device, and `reply` a pinned one on the host. `solver` may be
  /// null if there will be no matrices.
  CudaExecutor(const Stream& stream, Solver* solver, Watch& watch, std::size_t runs,
               unsigned* answer, unsigned* reply)
      : stream_(stream),
        solver_(solver),
        watch_(watch),
        runs_(runs),
        answer_(answer),
        reply_(reply) {}

  template <class Kernel, class... Views>
  void for_each(const Kernel& kernel, Views&... views) const {
    launch(runs_, OnRuns<Kernel, Views...>{kernel, Bound<Views...>(views...)});
  }

  template <class Kernel, class... Views>
  void for_each_item(int items, const Kernel& kernel, Views&... views) const {
    launch(runs_ * items, OnItems<Kernel, Views...>{kernel, Bound<Views...>(views...), runs_});
  }

  template <class Kernel, class... Views>
  bool any(const Kernel& kernel, Views&... views) {
    for_each(Answer<Kernel>{kernel, answer_, ++token_}, views...);
    stream_.download(reply_, answer_, 1);
    stream_.wait();
    return *reply_ == token_;
  }

  void cholesky(Matrices<double>& /*matrices*/) const { solver_->cholesky(); }
  void congruence(Matrices<double>& /*matrices*/) const { solver_->congruence(); }

  void eigendecompose(Matrices<double>& matrices, Axes which, Outcome<double>& outcome) const {
    for_each(ReplaceNonFinite{which}, matrices, outcome);
    solver_->eigendecompose(which.first, which.end);
  }

  void report(int rows) const { watch_.report(rows * runs_); }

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
  Watch& watch_;
  std::size_t runs_;
  unsigned* answer_;
  unsigned* reply_;
  unsigned token_ = 0;
};

}  // namespace momenta::detail
