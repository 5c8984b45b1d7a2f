// The batched cuSOLVER and cuBLAS calls of Algorithm 1, and the mesh's matrix product.
#pragma once

#include <cstddef>
#include <vector>

#include "src/backends/cuda/runtime.hpp"

namespace momenta::detail {

/// Room on the device for `most` matrices of one size.
struct MatrixBatch {
  int size = 0;
  std::size_t most = 0;
  double** factors = nullptr;  ///< The address of each G or L,
  double** targets = nullptr;  ///< and of the H that it is to solve for.
  double* packed = nullptr;    ///< An eigensolver's matrices, one after another.
  double* eigenvalues = nullptr;
  int* info = nullptr;
};

/// One pair of handles, bound to one stream. Each call takes the first `count` of a batch.
class Solver {
 public:
  explicit Solver(const Stream& stream);

  /// Queries and allocates the workspace, so that the calls below need allocate nothing.
  void prepare(const MatrixBatch& batch);

  /// G = L Lᵀ, by potrfBatched.
  void cholesky(const MatrixBatch& batch, std::size_t count);

  /// H becomes L⁻¹ H L⁻ᵀ, by trsmBatched from each side.
  void congruence(const MatrixBatch& batch, std::size_t count);

  /// By syevjBatched. The matrices must be finite.
  void eigendecompose(const MatrixBatch& batch, std::size_t count);

  /// result = left × rightᵀ, by gemm. All are by columns with no gaps: `rows` × `inner`, and
  /// `columns` × `inner`.
  void multiply(int rows, int columns, int inner, const double* left, const double* right,
                double* result);

 private:
  /// The eigensolver's workspace on the device, for one call.
  std::byte* reserve(const MatrixBatch& batch, int count);

  const Stream& stream_;
  std::shared_ptr<cusolverDnContext> solver_;
  std::shared_ptr<cublasContext> blas_;
  std::shared_ptr<syevjInfo> jacobi_;
  std::shared_ptr<cusolverDnParams> params_;
  GrowingMemory device_workspace_;
  std::vector<std::byte> host_workspace_;
};

/// Throws BackendError unless they can be loaded.
void load_solver_libraries();

}  // namespace momenta::detail
