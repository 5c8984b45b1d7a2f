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

Solver::Solver(const Stream& stream) : stream_(stream) {
  create(solver_, cusolverDnCreate, "cusolverDnCreate");
  create(blas_, cublasCreate, "cublasCreate");
  create(jacobi_, cusolverDnCreateSyevjInfo, "cusolverDnCreateSyevjInfo");
  create(params_, cusolverDnCreateParams, "cusolverDnCreateParams");
  MOMENTA_CALL(cusolverDnSetStream, solver_.get(), stream.get());
  MOMENTA_CALL(cublasSetStream, blas_.get(), stream.get());
}

Solver::Workspace Solver::query(int count) {
  const int n = batch_.size;
  Workspace needed;
  if (n > kLargestJacobi) {
    MOMENTA_CALL(cusolverDnXsyevBatched_bufferSize, solver_.get(), params_.get(), kVectors, kLower,
                 n, CUDA_R_64F, batch_.eigenvectors, n, CUDA_R_64F, batch_.eigenvalues, CUDA_R_64F,
                 &needed.device_bytes, &needed.host_bytes, count);
    return needed;
  }
  int doubles = 0;
  MOMENTA_CALL(cusolverDnDsyevjBatched_bufferSize, solver_.get(), kVectors, kLower, n,
               batch_.eigenvectors, n, batch_.eigenvalues, &doubles, jacobi_.get(), count);
  if (doubles < 0) throw OutOfDeviceMemory("the size of syevjBatched's workspace overflowed");
  return {doubles * sizeof(double), 0};
}

// A size of zero is possible, but a null workspace is not promised to do.
void Solver::reserve(int count) {
  const Workspace needed = query(count);
  if (device_workspace_ == nullptr || needed.device_bytes > device_bytes_) {
    device_workspace_.reset();  // Freeing waits for the calls that use it.
    device_bytes_ = std::max(needed.device_bytes, sizeof(double));
    device_workspace_ = allocate_on_device(device_bytes_);
  }
  if (needed.host_bytes >= host_workspace_.size()) {
    stream_.wait();
    host_workspace_.resize(needed.host_bytes + 1);
  }
}

void Solver::prepare(const MatrixBatch& batch) {
  batch_ = batch;
  reserve(static_cast<int>(std::min(kMostMatrices, batch.runs * batch.states)));
}

void Solver::cholesky(std::size_t runs) {
  in_pieces(runs, [&](std::size_t first, int count) {
    MOMENTA_CALL(cusolverDnDpotrfBatched, solver_.get(), kLower, batch_.size, batch_.grams + first,
                 batch_.size, batch_.factor_info + first, count);
  });
}

void Solver::congruence(std::size_t runs) {
  static constexpr double kOne = 1;
  const int n = batch_.size;
  in_pieces(runs * batch_.states, [&](std::size_t first, int count) {
    const auto solve = [&](cublasSideMode_t side, cublasOperation_t operation) {
      MOMENTA_CALL(cublasDtrsmBatched, blas_.get(), side, kLower, operation, CUBLAS_DIAG_NON_UNIT,
                   n, n, &kOne, batch_.grams_of_hankels + first, n, batch_.hankels + first, n,
                   count);
    };
    solve(CUBLAS_SIDE_LEFT, CUBLAS_OP_N);
    solve(CUBLAS_SIDE_RIGHT, CUBLAS_OP_T);
  });
}

void Solver::eigendecompose(std::size_t total) {
  const int n = batch_.size;
  in_pieces(total, [&](std::size_t first, int count) {
    reserve(count);
    double* matrices = batch_.eigenvectors + first * n * n;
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
