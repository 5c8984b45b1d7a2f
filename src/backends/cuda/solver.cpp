#include "src/backends/cuda/solver.hpp"

#include <algorithm>
#include <limits>

namespace momenta::detail {
namespace {

/// XsyevBatched is reported to fail near twice this, and it keeps every `int` size from
/// overflowing.
constexpr std::size_t kMostMatrices = 16384;

/// Above this size syevjBatched slows sharply, and XsyevBatched takes over.
constexpr int kLargestJacobi = 32;

constexpr cublasFillMode_t kLower = CUBLAS_FILL_MODE_LOWER;
constexpr cusolverEigMode_t kVectors = CUSOLVER_EIG_MODE_VECTOR;

/// Calls call(first, count) on pieces that one library call can take.
template <class Call>
void in_pieces(std::size_t matrices, Call call) {
  for (std::size_t first = 0; first < matrices; first += kMostMatrices) {
    call(first, static_cast<int>(std::min(kMostMatrices, matrices - first)));
  }
}

template <class Handle, auto Destroy, class Create>
void create(std::unique_ptr<Handle, Releaser<Destroy>>& owner, Create function, const char* name) {
  Handle* handle = nullptr;
  check(function(&handle), name);
  owner.reset(handle);
}

}  // namespace

Solver::Solver(const Stream& stream) {
  create(solver_, cusolverDnCreate, "cusolverDnCreate");
  create(blas_, cublasCreate, "cublasCreate");
  create(jacobi_, cusolverDnCreateSyevjInfo, "cusolverDnCreateSyevjInfo");
  create(params_, cusolverDnCreateParams, "cusolverDnCreateParams");
  MOMENTA_CALL(cusolverDnSetStream, solver_.get(), stream.get());
  MOMENTA_CALL(cublasSetStream, blas_.get(), stream.get());
}

Solver::Workspace Solver::query(const MatrixBatch& batch, int count) {
  const int n = batch.size;
  Workspace needed;
  if (n > kLargestJacobi) {
    MOMENTA_CALL(cusolverDnXsyevBatched_bufferSize, solver_.get(), params_.get(), kVectors, kLower,
                 n, CUDA_R_64F, batch.hankel, n, CUDA_R_64F, batch.eigenvalues, CUDA_R_64F,
                 &needed.device_bytes, &needed.host_bytes, count);
    return needed;
  }
  int doubles = 0;
  MOMENTA_CALL(cusolverDnDsyevjBatched_bufferSize, solver_.get(), kVectors, kLower, n, batch.hankel,
               n, batch.eigenvalues, &doubles, jacobi_.get(), count);
  if (doubles < 0) throw OutOfDeviceMemory("the size of syevjBatched's workspace overflowed");
  return {doubles * sizeof(double), 0};
}

void Solver::prepare(const MatrixBatch& batch) {
  Workspace most;
  for (std::size_t matrices = batch.runs; matrices <= batch.hankel_count; matrices += batch.runs) {
    in_pieces(matrices, [&](std::size_t /*first*/, int count) {
      const Workspace needed = query(batch, count);
      most = {std::max(most.device_bytes, needed.device_bytes),
              std::max(most.host_bytes, needed.host_bytes)};
    });
  }
  if (most.device_bytes > device_bytes_) {
    device_workspace_.reset();
    device_bytes_ = 0;
    device_workspace_ = allocate_on_device(most.device_bytes);
    device_bytes_ = most.device_bytes;
  }
  host_workspace_.resize(most.host_bytes);
  batch_ = batch;
}

void Solver::cholesky() {
  in_pieces(batch_.runs, [&](std::size_t first, int count) {
    MOMENTA_CALL(cusolverDnDpotrfBatched, solver_.get(), kLower, batch_.size,
                 batch_.gram_pointers + first, batch_.size, batch_.factor_info + first, count);
  });
}

void Solver::congruence() {
  static constexpr double kOne = 1;
  const int n = batch_.size;
  in_pieces(batch_.hankel_count, [&](std::size_t first, int count) {
    const auto solve = [&](cublasSideMode_t side, cublasOperation_t operation) {
      MOMENTA_CALL(cublasDtrsmBatched, blas_.get(), side, kLower, operation, CUBLAS_DIAG_NON_UNIT,
                   n, n, &kOne, batch_.gram_pointers + first, n, batch_.hankel_pointers + first, n,
                   count);
    };
    solve(CUBLAS_SIDE_LEFT, CUBLAS_OP_N);
    solve(CUBLAS_SIDE_RIGHT, CUBLAS_OP_T);
  });
}

void Solver::eigendecompose(int first_state, int end_state) {
  const int n = batch_.size;
  in_pieces((end_state - first_state) * batch_.runs, [&](std::size_t done, int count) {
    const std::size_t first = first_state * batch_.runs + done;
    double* matrices = batch_.hankel + first * n * n;
    double* values = batch_.eigenvalues + first * n;
    if (n > kLargestJacobi) {
      MOMENTA_CALL(cusolverDnXsyevBatched, solver_.get(), params_.get(), kVectors, kLower, n,
                   CUDA_R_64F, matrices, n, CUDA_R_64F, values, CUDA_R_64F, device_workspace_.get(),
                   device_bytes_, host_workspace_.data(), host_workspace_.size(),
                   batch_.eigen_info + first, count);
    } else {
      const auto doubles =
          std::min<std::size_t>(device_bytes_ / sizeof(double), std::numeric_limits<int>::max());
      MOMENTA_CALL(cusolverDnDsyevjBatched, solver_.get(), kVectors, kLower, n, matrices, n, values,
                   reinterpret_cast<double*>(device_workspace_.get()), static_cast<int>(doubles),
                   batch_.eigen_info + first, jacobi_.get(), count);
    }
  });
}

}  // namespace momenta::detail
