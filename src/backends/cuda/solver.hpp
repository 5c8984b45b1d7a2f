// The batched cuSOLVER and cuBLAS calls of Algorithm 1.
#pragma once

#include <cstddef>
#include <vector>

#include "src/backends/cuda/runtime.hpp"

namespace momenta::detail {

/// A chunk's matrices on the device: a Gram matrix for each run, and then, state by state, a Hankel
/// matrix for each run. The pointer arrays, which are on the device too, have an entry for each
/// Hankel matrix.
struct MatrixBatch {
  int size = 0;
  std::size_t runs = 0;
  std::size_t hankel_count = 0;
  double** gram_pointers = nullptr;
  double** hankel_pointers = nullptr;
  double* hankel = nullptr;
  double* eigenvalues = nullptr;
  int* factor_info = nullptr;
  int* eigen_info = nullptr;
};

/// One pair of handles, bound to one stream.
class Solver {
 public:
  explicit Solver(const Stream& stream);

  /// Queries and allocates the workspace for a batch, so that the calls below allocate nothing.
  void prepare(const MatrixBatch& batch);

  void cholesky();

  /// H becomes L⁻¹ H L⁻ᵀ.
  void congruence();

  /// Those of the states from `first_state` up to `end_state`, which must be finite.
  void eigendecompose(int first_state, int end_state);

 private:
  struct Workspace {
    std::size_t device_bytes = 0;
    std::size_t host_bytes = 0;
  };
  Workspace query(const MatrixBatch& batch, int count);

  Owned<cusolverDnHandle_t, cusolverDnDestroy> solver_;
  Owned<cublasHandle_t, cublasDestroy> blas_;
  Owned<syevjInfo_t, cusolverDnDestroySyevjInfo> jacobi_;
  Owned<cusolverDnParams_t, cusolverDnDestroyParams> params_;
  MatrixBatch batch_;
  DeviceMemory device_workspace_;
  std::size_t device_bytes_ = 0;
  std::vector<std::byte> host_workspace_;
};

}  // namespace momenta::detail
