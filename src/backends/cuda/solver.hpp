// The batched cuSOLVER and cuBLAS calls of Algorithm 1.
#pragma once

#include <cstddef>
#include <vector>

#include "src/backends/cuda/runtime.hpp"

namespace momenta::detail {

/// Room on the device for the matrices of some runs. The pointer arrays are there too.
struct MatrixBatch {
  int size = 0;
  int states = 0;
  std::size_t runs = 0;
  double** grams = nullptr;             ///< One for each run,
  double** hankels = nullptr;           ///< one for each run and state,
  double** grams_of_hankels = nullptr;  ///< and the same.
  int* factor_info = nullptr;
  double* eigenvectors = nullptr;
  double* eigenvalues = nullptr;
  int* eigen_info = nullptr;
};

/// One pair of handles, bound to one stream.
class Solver {
 public:
  explicit Solver(const Stream& stream);

  /// Queries and allocates the workspace for a batch, so that the calls below need allocate
  /// nothing.
  void prepare(const MatrixBatch& batch);

  /// Each takes the first so many.
  void cholesky(std::size_t runs);

  /// H becomes L⁻¹ H L⁻ᵀ.
  void congruence(std::size_t runs);

  /// The matrices must be finite.
  void eigendecompose(std::size_t total);

 private:
  struct Workspace {
    std::size_t device_bytes = 0;
    std::size_t host_bytes = 0;
  };
  Workspace query(int count);
  void reserve(int count);

  const Stream& stream_;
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
